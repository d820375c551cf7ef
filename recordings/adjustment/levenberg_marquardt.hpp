#pragma once

// Minimises a bundle's robust reprojection cost, the sum of rho(|r|^2) over whitened residuals r,
// by Levenberg-Marquardt with iteratively reweighted least squares. A step solves
//   (J^T W J + damping D) step = J^T W r,  with W = rho'(|r|^2).
// The unknowns are eliminated in the order of time: each pose in its frame, and each point after
// its last. That is the Schur complement on the points that are alive together, so a step's time is
// linear in the frames.

#include "recordings/adjustment/bundle.hpp"
#include "recordings/adjustment/skyline.hpp"

namespace kalmark::detail {

class LevenbergMarquardt {
 public:
  /// It refers to `observations`.
  explicit LevenbergMarquardt(Observations& observations);

  /// Returns whether it converged. It gives up early on a cost that stays far above `rival`.
  bool minimise(Bundle& bundle, double rival = INFINITY);
  /// With the noise as it is given, so that bundles can be compared.
  double cost(const Bundle& bundle);
  /// Of these frames' attitudes, in radians: from the first frame's, for an unknown structure.
  Numbers attitude_deviations(const Bundle& bundle, const std::vector<int>& frames);

 private:
  static constexpr auto options = tracker_options.solver;

  /// Gives each unknown its block, and returns the first column of each row.
  std::vector<int> order_unknowns();
  /// Per observation, a factor on its noise's variance. It is the median inflation of all, or if
  /// `local` the greater of its frame's and its track's.
  Numbers inflations(const Numbers& squares, bool local) const;
  double cost(const Numbers& squares, const Numbers& inflations) const;
  bool descend(Bundle& bundle, bool local, double rival);
  /// Factors the damped normal equations, and leaves their right side in `right_side_`.
  bool factor(const Bundle& bundle, const Numbers& inflations, double damping);
  void damp(double turn, double shift);
  Observations::Change solve();

  Observations& observations_;
  std::vector<int> pose_blocks_;   ///< Per frame: of its turn, which its shift follows.
  std::vector<int> point_blocks_;  ///< Per track; -1 for none.
  Skyline normal_;
  Eigen::VectorXd right_side_;
  double loss_threshold_;
};

}  // namespace kalmark::detail
