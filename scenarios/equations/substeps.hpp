#pragma once

// How many Runge-Kutta steps a filter needs. A Kalman filter, linearised along true paths, takes
// the step that is being judged. The step's error then leaves a bias b, with b = (I - K H)(F b +
// error), and the filter's deviations show how right F and Q are when twice the substeps are taken.

#include <map>

#include "scenarios/truth/true_motion.hpp"

namespace kalmark::detail {

/// Of the worst state, over the frames.
struct StepAccuracy {
  double bias = 0;       ///< In the filter's standard deviations.
  double deviation = 0;  ///< The relative change in such a deviation.
  int state = 0;

  /// Over what is good enough: 1 or less.
  double shortfall() const;
};

class SubstepChooser {
 public:
  /// `looped` is the transition that `problem` lacks, in any substeps. `nominal` is the path
  /// without noise from the centre of `start`, the law of the first true state. It refers to all of
  /// them.
  SubstepChooser(const Function& looped, const TrueMotion& motion, const Problem& problem,
                 const Prior& start, const TruePath& nominal);

  /// The least power of two that is good enough for a step of `length`, up to a limit.
  Substeps choose(double length);

  /// On the true paths, leaving out the one that fares worst of those drawn.
  StepAccuracy accuracy(const Substeps& substeps);

 private:
  /// A covariance analysis along one path. Each is frames by states.
  struct Run {
    Matrix biases;
    Matrix deviations;
    /// What they would be if only measurements, and not the plant, could shrink them.
    Matrix scales;
  };

  const Run& run(const TruePath& path, const Substeps& substeps);
  StepAccuracy accuracy(const TruePath& path, const Substeps& substeps);
  /// Of the paths' accuracies from the best, the one at this place.
  StepAccuracy ranked(const std::vector<TruePath>& paths, std::size_t place,
                      const Substeps& substeps);

  const Function& looped_;
  const Problem& problem_;
  const TruePath& nominal_;
  int filtered_frames_;            ///< The filter runs over no more of a path.
  std::vector<TruePath> drawn_;    ///< Where the truth is random.
  std::vector<TruePath> guessed_;  ///< One step from where a filter starts, and from beside there.
  std::map<std::tuple<const TruePath*, int, double>, Run> runs_;
};

}  // namespace kalmark::detail
