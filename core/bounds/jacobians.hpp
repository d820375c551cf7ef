#pragma once

// What the parametric and the posterior bound share: F, Q and R^-1/2 H along a true path.

#include <map>
#include <optional>

#include "core/bounds/cramer_rao.hpp"
#include "core/math/eigen.hpp"
#include "core/model/plain_function.hpp"

namespace kalmark::detail {

class Jacobians {
 public:
  explicit Jacobians(const BoundInput& input);

  /// F from frame k - 1 to k, through a change of coordinates if the path makes one. Adds Q to
  /// `noise`, unless that is null.
  Eigen::MatrixXd transition(const Matrix& path, int k, Eigen::MatrixXd* noise = nullptr);
  /// W with W^T W the frame's expected Fisher information, H^T R^-1 H over the channels seen.
  Eigen::MatrixXd information_root(const Matrix& path, int k);
  /// The quantities' gradients, a row each.
  Eigen::MatrixXd report(const Matrix& path, int k);
  /// The projection onto the states that the estimator's constraint allows at frame 0.
  Eigen::MatrixXd allowed_directions(const Matrix& path);

 private:
  /// Roots of the expected information that the errors, over their deviations, give on the
  /// measurements' means and on the logarithms of those deviations.
  struct Weights {
    Eigen::MatrixXd location;
    Eigen::MatrixXd scale;
  };

  Step step_to(const Matrix& path, int k) const;
  /// That each channel is seen at this frame of this path.
  std::vector<double> chances_at(const Matrix& path, int k);
  /// For an R that is correlated or varies. `rows` is H.
  Eigen::MatrixXd general_information_root(const Matrix& path, int k, Eigen::MatrixXd rows);
  const Weights& weights_for(std::span<const double> chances);

  const BoundInput& input_;
  const SystemModel& model_;
  PlainFunction transition_;
  PlainFunction observe_;
  PlainFunction report_;
  std::optional<PlainFunction> conditions_;
  std::optional<PlainFunction> reset_;
  std::optional<PlainFunction> noise_factors_;
  std::map<std::vector<double>, Weights> weights_;
};

/// Replaces `root` by the triangle R with R^T R = root^T root + rows^T rows, by Givens rotations.
void absorb_rows(Eigen::MatrixXd& root, const Eigen::MatrixXd& rows);

}  // namespace kalmark::detail
