#include "recordings/adjustment/levenberg_marquardt.hpp"

#include <algorithm>

#include "recordings/gate.hpp"

namespace kalmark::detail {

LevenbergMarquardt::LevenbergMarquardt(Sightings& sightings)
    : sightings_(sightings),
      pose_blocks_(sightings.frames()),
      normal_(lay_out()),
      threshold_(widest_gate(sightings.recording)) {}

std::vector<int> LevenbergMarquardt::lay_out() {
  const std::vector<Sightings::Sighting>& all = sightings_.all;
  std::vector<int> last(sightings_.first.size(), -1);
  for (const Sightings::Sighting& sighting : all) last[sighting.track] = sighting.frame;
  point_blocks_.assign(last.size(), -1);
  std::vector<int> firsts;
  auto sighting = all.begin();
  for (int k = 0; k < std::ssize(pose_blocks_); ++k) {
    pose_blocks_[k] = static_cast<int>(firsts.size());
    firsts.insert(firsts.end(), 2, pose_blocks_[std::max(k - 1, 0)]);
    for (; sighting != all.end() && sighting->frame == k; ++sighting) {
      const int track = sighting->track;
      if (!sightings_.recording.known.empty() || last[track] != k || point_blocks_[track] >= 0)
        continue;
      point_blocks_[track] = static_cast<int>(firsts.size());
      firsts.push_back(pose_blocks_[all[sightings_.first[track]].frame]);
    }
  }
  return firsts;
}

Numbers LevenbergMarquardt::inflations(const Numbers& squares, bool local) const {
  Numbers factors(squares.size(), local ? 1 : surprise(sightings_.recording, squares));
  if (!local) return factors;
  for (const auto group : {&Sightings::Sighting::frame, &Sightings::Sighting::track}) {
    std::vector<Numbers> groups(std::max(pose_blocks_.size(), point_blocks_.size()));
    for (std::size_t i = 0; i < squares.size(); ++i)
      groups[sightings_.all[i].*group].push_back(squares[i]);
    for (Numbers& own : groups) own = {surprise(sightings_.recording, own)};
    for (std::size_t i = 0; i < squares.size(); ++i)
      factors[i] = std::max(factors[i], groups[sightings_.all[i].*group][0]);
  }
  return factors;
}

// Of squared distances d: d up to the threshold c, and c (2 - c / d) beyond. So good detections
// count in full, as in least squares, and a gross outlier not at all.
double LevenbergMarquardt::cost(const Numbers& squares, const Numbers& inflations) const {
  double sum = 0;
  for (std::size_t i = 0; i < squares.size(); ++i) {
    const double square = squares[i] / inflations[i];
    sum += square <= threshold_ ? square : threshold_ * (2 - threshold_ / square);
  }
  return sum;
}

double LevenbergMarquardt::cost(const Bundle& bundle) {
  return cost(sightings_.distances(bundle), Numbers(sightings_.all.size(), 1));
}

bool LevenbergMarquardt::factor(const Bundle& bundle, const Numbers& inflations, double damping) {
  normal_.clear();
  right_.setZero(3 * Eigen::Index{normal_.size()});
  Numbers turns;
  Numbers shifts;
  auto inflation = inflations.begin();
  for (const Sightings::Sighting& sighting : sightings_.all) {
    const Sightings::Linearised linear = sightings_.linearise(bundle, sighting);
    double weight = 1 / *inflation++;
    const double square = weight * linear.residual.squaredNorm();
    if (!std::isfinite(square)) continue;
    turns.push_back(weight * linear.by_turn.squaredNorm());
    shifts.push_back(weight * linear.by_shift.squaredNorm());
    if (square > threshold_) weight *= std::pow(threshold_ / square, 2);
    const int pose = pose_blocks_[sighting.frame];
    const std::array blocks{pose, pose + 1, point_blocks_[sighting.track]};
    const std::array jacobians{&linear.by_turn, &linear.by_shift, &linear.by_point};
    for (int i = 0; i < 3 && blocks[i] >= 0; ++i) {
      const Matrix3d weighted = weight * jacobians[i]->transpose();
      right_.segment<3>(3 * Eigen::Index{blocks[i]}) += weighted * linear.residual;
      for (int j = 0; j <= i; ++j)
        normal_(blocks[i], blocks[j]).noalias() += weighted * *jacobians[j];
    }
  }
  damp(damping * quantile(turns, options.information_quantile),
       damping * quantile(shifts, options.information_quantile));
  return normal_.factor();
}

// The arguments are shares of what one detection typically tells. The damping is mostly on the
// difference between neighbouring poses' steps, so a frame with too few detections goes along with
// its neighbours. It also stands in for fixing the gauge.
void LevenbergMarquardt::damp(double turn, double shift) {
  for (std::size_t k = 0; k < pose_blocks_.size(); ++k) {
    for (const int part : {0, 1}) {
      const Matrix3d spring = (part == 0 ? turn : shift) * Matrix3d::Identity();
      const int own = pose_blocks_[k] + part;
      normal_(own, own) += options.absolute_damping * spring;
      if (k == 0) continue;
      const int before = pose_blocks_[k - 1] + part;
      normal_(own, own) += spring;
      normal_(before, before) += spring;
      normal_(own, before) -= spring;
    }
  }
  const Vector3d point = sightings_.has_depths() ? Vector3d(turn, turn, turn * turn / shift)
                                                 : Vector3d::Constant(shift);
  for (const int block : point_blocks_) {
    if (block >= 0) normal_(block, block).diagonal() += point;
  }
  for (int block = 0; block < normal_.size(); ++block)
    normal_(block, block).diagonal() *= 1 + options.diagonal_margin;
}

Sightings::Change LevenbergMarquardt::solve() {
  normal_.solve_lower(right_);
  normal_.solve_upper(right_);
  const auto part = [&](Eigen::Index block) -> Vector3d {
    return block < 0 ? Vector3d::Zero().eval() : right_.segment<3>(3 * block);
  };
  Sightings::Change change;
  for (const int block : pose_blocks_) {
    change.turns.push_back(part(block));
    change.shifts.push_back(part(block + 1));
  }
  for (const int block : point_blocks_) change.points.push_back(part(block));
  return change;
}

// A bad start makes outliers of whole frames and tracks. So at first each is judged by its own
// median.
bool LevenbergMarquardt::minimise(Bundle& bundle, double rival) {
  const bool hopeful = descend(bundle, true, rival) || !std::isfinite(rival) ||
                       cost(bundle) < options.max_rival_ratio * rival;
  return hopeful && descend(bundle, false, rival);
}

bool LevenbergMarquardt::descend(Bundle& bundle, bool local, double rival) {
  const auto tolerance = local ? options.coarse : options.fine;
  Numbers squares = sightings_.distances(bundle);
  const Numbers ones(squares.size(), 1);
  double damping = options.initial_damping;
  for (int step = 0; step < options.max_iterations; ++step) {
    const Numbers factors = inflations(squares, local);
    const double before = cost(squares, factors);
    Bundle next = bundle;
    Numbers next_squares;
    double gain = -INFINITY;
    // Before rejecting a step, try corrective steps from where it ends.
    for (int part = 0; part <= options.max_corrective_steps && gain <= 0; ++part) {
      if (!factor(next, factors, part == 0 ? damping : std::max(damping, options.initial_damping)))
        break;
      next = sightings_.moved(next, solve());
      next_squares = sightings_.distances(next);
      gain = before - cost(next_squares, factors);
    }
    const bool settled = std::abs(gain) < tolerance.absolute + tolerance.relative * before &&
                         (gain <= 0 || damping < options.max_converged_damping);
    damping = gain > 0 ? std::max(damping / options.damping_decrease, options.min_damping)
                       : options.damping_increase * damping;
    if (gain > 0) {
      bundle = std::move(next);
      squares = std::move(next_squares);
    }
    if (settled) return true;
    const double excess = cost(squares, ones) - rival;
    const double patience =
        excess > rival ? options.far_catch_up_iterations : options.catch_up_iterations;
    if (step >= options.min_iterations && gain > 0 && excess > patience * gain) return false;
  }
  return false;
}

// The variance of g^T x is |L^-1 g|^2. A turn between two frames does not depend on the gauge.
Numbers LevenbergMarquardt::attitude_deviations(const Bundle& bundle,
                                                const std::vector<int>& frames) {
  const Numbers factors = inflations(sightings_.distances(bundle), false);
  Numbers deviations(frames.size(), INFINITY);
  if (!factor(bundle, factors, options.covariance_damping)) return deviations;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const Matrix3d since = bundle.poses[frames[i]].linear() * bundle.poses[0].linear().transpose();
    double variance = 0;
    for (int axis = 0; axis < 3; ++axis) {
      right_.setZero();
      if (sightings_.recording.known.empty()) right_.head<3>() = -since.row(axis);
      right_[3 * pose_blocks_[frames[i]] + axis] += 1;
      normal_.solve_lower(right_);
      variance += right_.squaredNorm();
    }
    deviations[i] = std::sqrt(variance / factors[0]);
  }
  return deviations;
}

}  // namespace kalmark::detail
