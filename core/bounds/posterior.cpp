// The posterior Cramér-Rao bound. Tichavský's recursion J' = D22 - D21 (J + D11)^-1 D12 is
// rearranged so that neither Q nor J need be invertible. With F the mean of the Jacobian over the
// true paths and dF its deviation from it,
//
//   J'^-1 (before the measurement) = Q + F (J + E[dF^T Q^+ dF])^-1 F^T
//
// This is a Kalman filter in which dF acts as one more measurement. It runs in square-root form.
// The smoother joins it with the information of the later frames, gathered backward (Fraser and
// Potter, 1969). That inverts nothing, so it holds where a stable plant has left no variance.

#include <cmath>

#include "core/bounds/jacobians.hpp"
#include "core/math/linear_algebra.hpp"

namespace kalmark::detail {
namespace {

using Eigen::MatrixXd;

// Here a "root" of a covariance is a matrix U with U^T U equal to it.

/// The measurement update in array form. For B = U^T U and the information W^T W, it gives the root
/// of (B^-1 + W^T W)^-1, from the triangle of [I 0; U W^T U].
MatrixXd updated_root(const MatrixXd& root, const MatrixXd& information_root) {
  const Eigen::Index size = root.cols();
  const Eigen::Index rows = information_root.rows();
  MatrixXd triangle = MatrixXd::Zero(rows + size, rows + size);
  triangle.diagonal().head(rows).setOnes();
  MatrixXd array(size, rows + size);
  array << root * MatrixXd(information_root.transpose()), root;
  absorb_rows(triangle, array);
  return triangle.bottomRightCorner(size, size);
}

/// Solves U^T X = right for an echelon U, leaving out the equations that U has no pivot for.
MatrixXd whitened(const MatrixXd& root, MatrixXd right) {
  constexpr double negligible = 1e-13;  // Beside its column, such an entry is rounding error.
  MatrixXd solution = MatrixXd::Zero(root.rows(), right.cols());
  for (Eigen::Index r = 0; r < root.rows(); ++r) {
    Eigen::Index pivot = 0;
    while (pivot < root.cols() && std::abs(root(r, pivot)) <= negligible * root.col(pivot).norm())
      ++pivot;
    if (pivot == root.cols()) continue;
    solution.row(r) = right.row(pivot) / root(r, pivot);
    for (Eigen::Index i = pivot + 1; i < root.cols(); ++i)
      right.row(i) -= root(r, i) * solution.row(r);
  }
  return solution;
}

class PosteriorRecursion {
 public:
  explicit PosteriorRecursion(const BoundInput& input)
      : input_(input), jacobians_(input), size_(input.problem.model->dimension()) {}

  Matrix run() {
    const int frames = input_.paths[0].rows();
    Matrix bound(frames, input_.problem.model->report.size);
    MatrixXd root = jacobians_.allowed_directions(input_.paths[0]).transpose();
    const Prior& prior = input_.problem.prior;
    if (prior.correlation.empty()) {
      for (int i = 0; i < size_; ++i) root.row(i) *= std::sqrt(prior.variance[i]);
    } else {
      root = MatrixXd(to_eigen(lower_root(prior.covariance())).transpose()) * root;
    }
    for (int k = 0; k < frames; ++k) {
      Frame frame;
      if (k > 0) root = predict(root, k, frame);
      frame.measured = information_root(k);
      frame.filtered = root = updated_root(root, frame.measured);
      fill_bound(bound, k, root);
      if (input_.smoothing) frames_.push_back(std::move(frame));
    }
    MatrixXd later = MatrixXd::Zero(size_, size_);
    for (int k = frames - 1; input_.smoothing && k > 0; --k) {
      const Frame& frame = frames_[k];
      absorb_rows(later, frame.measured);
      // Noise is to information what a measurement is to a covariance.
      const MatrixXd carried = updated_root(later, frame.noise) * frame.transition;
      later.setZero();
      absorb_rows(later, carried);
      absorb_rows(later, frame.variation);
      fill_bound(bound, k - 1, updated_root(frames_[k - 1].filtered, later));
    }
    return bound;
  }

 private:
  /// The way to a frame, and its update. All but the transition are roots.
  struct Frame {
    MatrixXd transition;
    MatrixXd noise;
    MatrixXd variation;  ///< Of the information that dF gives.
    MatrixXd measured;
    MatrixXd filtered;
  };

  /// The paths to average over. One serves where the function is the same on all.
  std::span<const Matrix> paths_for(const Function& function) const {
    const bool same = function.nonlinear.empty() && !input_.problem.model->varies_with_path;
    return same ? input_.paths.first(1) : input_.paths;
  }

  /// The root of E[H^T R^-1 H].
  MatrixXd information_root(int k) {
    const auto paths = paths_for(input_.problem.model->observe);
    MatrixXd root = MatrixXd::Zero(size_, size_);
    for (const Matrix& path : paths) absorb_rows(root, jacobians_.information_root(path, k));
    return root / std::sqrt(double(paths.size()));
  }

  /// A Q that depends on the state is taken at its mean over the paths.
  MatrixXd predict(MatrixXd root, int k, Frame& frame) {
    const Interval& interval = *input_.problem.schedule[k].interval;
    const auto paths = paths_for(input_.problem.model->transition);
    const auto count = double(paths.size());
    MatrixXd noise = frame.transition = MatrixXd::Zero(size_, size_);
    std::vector<MatrixXd> transitions;
    for (const Matrix& path : paths)
      frame.transition += transitions.emplace_back(jacobians_.transition(path, k, &noise));
    frame.transition /= count;
    frame.noise =
        to_eigen(interval.plant_noise_scale > 0 ? covariance_root(from_eigen(noise / count))
                                                : interval.noise_root);
    frame.noise.conservativeResizeLike(MatrixXd::Zero(frame.noise.rows(), size_));
    frame.variation.resize(0, size_);
    if (paths.size() > 1 && frame.noise.rows() > 0) {
      const MatrixXd whitening = whitened(frame.noise, MatrixXd::Identity(size_, size_));
      MatrixXd information = MatrixXd::Zero(size_, size_);
      for (const MatrixXd& transition : transitions) {
        const MatrixXd rows = whitening * MatrixXd(transition - frame.transition);
        information += MatrixXd(rows.transpose()) * rows;
      }
      frame.variation = to_eigen(covariance_root(from_eigen(information / count)));
      root = updated_root(root, frame.variation);
    }
    MatrixXd predicted = MatrixXd::Zero(size_, size_);
    absorb_rows(predicted, root * MatrixXd(frame.transition.transpose()));
    absorb_rows(predicted, frame.noise);
    return predicted;
  }

  void fill_bound(Matrix& bound, int k, const MatrixXd& root) {
    MatrixXd sum = jacobians_.report(input_.paths[0], k);
    for (const Matrix& path : input_.paths.subspan(1)) sum += jacobians_.report(path, k);
    const MatrixXd gradients = sum / double(input_.paths.size());
    const MatrixXd spread = root * MatrixXd(gradients.transpose());
    for (int q = 0; q < bound.columns(); ++q) {
      const double deviation = spread.col(q).norm();
      bound[k][q] = std::isfinite(deviation) ? deviation : NAN;
    }
  }

  const BoundInput& input_;
  Jacobians jacobians_;
  int size_;
  std::vector<Frame> frames_;
};

}  // namespace

Matrix posterior_bound(const BoundInput& input) { return PosteriorRecursion(input).run(); }

}  // namespace kalmark::detail
