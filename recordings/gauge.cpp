#include "recordings/gauge.hpp"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "core/math/eigen.hpp"

namespace kalmark::detail {
namespace {

/// By Gauss-Jordan elimination on [A I], with partial pivoting. Eigen's LU takes seconds to
/// compile.
Eigen::MatrixXd inverse_of(const Eigen::MatrixXd& a) {
  const int size = static_cast<int>(a.rows());
  Matrix rows(size, 2 * size);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) rows[i][j] = a(i, j);
    rows[i][size + i] = 1;
  }
  for (int j = 0; j < size; ++j) {
    for (int i = j + 1; i < size; ++i) {
      if (std::abs(rows[i][j]) > std::abs(rows[j][j]))
        std::ranges::swap_ranges(rows.row(i), rows.row(j));
    }
    const double pivot = rows[j][j];
    for (double& entry : rows.row(j)) entry /= pivot;
    for (int i = 0; i < size; ++i) {
      const double factor = rows[i][j];
      for (int k = 0; i != j && k < 2 * size; ++k) rows[i][k] -= factor * rows[j][k];
    }
  }
  return to_eigen(rows).rightCols(size);
}

}  // namespace

Gauge::Gauge(const Recording& recording) : recording_(recording) {
  if (recording.has_free_scale()) camera_ = vector_of(recording.sensor.cameras[0].position);
}

void Gauge::take_correction(TrackState& state) {
  const auto correction = std::span(state.estimate.mean).last(body::gauge_states);
  to_first_ =
      to_first_ * isometry_of({scale_ * vec3(correction), exp_map(vec3(correction.subspan(3)))});
  scale_ *= std::exp(correction[6]);
  std::ranges::fill(correction, 0);
}

Eigen::MatrixXd Gauge::directions(const TrackState& state) const {
  using Change = Eigen::Matrix<double, 3, body::gauge_states>;
  // Of a homogeneous point (place, weight), under each shift, each turn and the scaling.
  const auto change_of = [](const Vector3d& place, double weight) {
    Change change;
    change << weight * Matrix3d::Identity(), Matrix3d::Identity().colwise().cross(place), place;
    return change;
  };
  const Eigen::Map<const Eigen::VectorXd> mean(state.estimate.mean.data(),
                                               std::ssize(state.estimate.mean));
  const Eigen::Quaterniond attitude(mean.segment<4>(body::attitude));
  Eigen::MatrixXd all = Eigen::MatrixXd::Zero(mean.size(), body::gauge_states);
  all.block<3, 3>(body::translation, 0) = -attitude.normalized().matrix();
  all.block<3, 1>(body::translation, 6) = mean.segment<3>(body::translation) - camera_;
  for (int axis = 0; axis < 3; ++axis) {
    Eigen::Quaterniond turn(0, 0, 0, 0);
    turn.vec()[axis] = -0.5;
    all.block<4, 1>(body::attitude, 3 + axis) = (attitude * turn).coeffs();
  }
  all.block<3, 1>(body::velocity, 6) = mean.segment<3>(body::velocity);
  all.middleRows<3>(body::centre) = change_of(mean.segment<3>(body::centre), 1);
  for (int slot = 0; slot < recording_.slot_count; ++slot) {
    if (state.owners[slot] < 0) continue;
    const Vector3d anchor(state.slot_parameters(slot));
    const Matrix3d axes(state.slot_parameters(slot) + 3);
    const Vector3d own = mean.segment<3>(body::points + 3 * slot);
    auto rows = all.middleRows<3>(body::points + 3 * slot);
    if (recording_.sensor.cameras.empty()) {
      rows = change_of(anchor + own, 1);
      continue;
    }
    // The homogeneous point changes, and is then divided by its third coordinate.
    Change along = axes.inverse() *
                   change_of(own.z() * anchor + axes * Vector3d(own.x(), own.y(), 1), own.z());
    const Change divided = own * along.row(2);
    along.row(2).setZero();
    rows = along - divided;
  }
  return all.leftCols(recording_.has_free_scale() ? 7 : 6);
}

// The constraints F e = 0 on an error e define the gauge: they hold the pose, and a weighted mean
// of the inverse depths. The component of e along the unobservable directions N is C e, with
//   C = projected_fraction (F N)^-1 F.
// The new error is (I - N C) e. N is given -I in the rows of the gauge's states, so these gain C e.
// The new covariance is
//   (I - N C) P (I - N C)^T = P - N X - (N X)^T,  where X = C P - C P C^T N^T / 2.
void Gauge::fix_at_pose(TrackState& state) const {
  using Eigen::MatrixXd;
  constexpr auto options = tracker_options.gauge;
  MatrixXd null_space = directions(state);
  const Eigen::Index size = null_space.rows();
  const Eigen::Index count = null_space.cols();
  MatrixXd constraints = MatrixXd::Zero(count, size);
  constraints.block<3, 3>(0, body::translation).setIdentity();
  constraints.block<3, 4>(3, body::attitude) =
      null_space.block<4, 3>(body::attitude, 3).transpose();
  for (int slot = 0; recording_.has_free_scale() && slot < recording_.slot_count; ++slot) {
    const int i = body::points + 3 * slot + 2;
    const double inverse_depth = state.estimate.mean[i];
    if (state.owners[slot] >= 0)
      constraints(6, i) =
          inverse_depth / (state.covariance(i, i) +
                           options.inverse_depth_variance_floor * inverse_depth * inverse_depth);
  }
  if (recording_.has_free_scale()) constraints.row(6).normalize();
  MatrixXd component = options.projected_fraction *
                       product(inverse_of(product(constraints, null_space)), constraints);
  if (!component.allFinite()) return;
  null_space.block(size - body::gauge_states, 0, count, count) = -MatrixXd::Identity(count, count);

  Eigen::Map<MatrixXd> covariance(state.estimate.covariance.data(), size, size);
  MatrixXd cross = product(component, covariance);
  if (count == 7 && cross.row(6).dot(component.row(6)) < options.min_scale_variance) {
    component.row(6).setZero();
    cross.row(6).setZero();
  }
  cross -= product(0.5 * product(cross, component.transpose()), null_space.transpose());
  const MatrixXd change = product(null_space, cross);
  const Eigen::VectorXd margin =
      options.diagonal_margin * (covariance.diagonal() + change.diagonal().cwiseAbs());
  covariance -= change + change.transpose();
  covariance.diagonal() += margin;
}

Pose Gauge::original(const Pose& pose) const {
  Isometry3d scaled = isometry_of(pose);
  scaled.translation() = camera_ + scale_ * (scaled.translation() - camera_);
  Pose result = pose_of(scaled * to_first_.inverse());
  if (number(dot(result.attitude, pose.attitude)) < 0) result.attitude = -1 * result.attitude;
  return result;
}

}  // namespace kalmark::detail
