#include "recordings/adjustment/levenberg_marquardt.hpp"

#include <algorithm>

#include "recordings/gate.hpp"

namespace kalmark::detail {

LevenbergMarquardt::LevenbergMarquardt(Observations& observations)
    : observations_(observations),
      pose_blocks_(observations.frames()),
      normal_(order_unknowns()),
      loss_threshold_(widest_gate(observations.recording)) {}

std::vector<int> LevenbergMarquardt::order_unknowns() {
  const std::vector<Observations::Observation>& all = observations_.all;
  std::vector<int> last(observations_.first.size(), -1);
  for (const Observations::Observation& observation : all)
    last[observation.track] = observation.frame;
  point_blocks_.assign(last.size(), -1);
  std::vector<int> first_columns;
  auto observation = all.begin();
  for (int k = 0; k < std::ssize(pose_blocks_); ++k) {
    pose_blocks_[k] = static_cast<int>(first_columns.size());
    first_columns.insert(first_columns.end(), 2, pose_blocks_[std::max(k - 1, 0)]);
    for (; observation != all.end() && observation->frame == k; ++observation) {
      const int track = observation->track;
      if (!observations_.recording.known.empty() || last[track] != k || point_blocks_[track] >= 0)
        continue;
      point_blocks_[track] = static_cast<int>(first_columns.size());
      first_columns.push_back(pose_blocks_[all[observations_.first[track]].frame]);
    }
  }
  return first_columns;
}

Numbers LevenbergMarquardt::inflations(const Numbers& squares, bool local) const {
  Numbers factors(squares.size(), local ? 1 : median_inflation(observations_.recording, squares));
  if (!local) return factors;
  for (const auto group : {&Observations::Observation::frame, &Observations::Observation::track}) {
    std::vector<Numbers> groups(std::max(pose_blocks_.size(), point_blocks_.size()));
    for (std::size_t i = 0; i < squares.size(); ++i)
      groups[observations_.all[i].*group].push_back(squares[i]);
    for (Numbers& own : groups) own = {median_inflation(observations_.recording, own)};
    for (std::size_t i = 0; i < squares.size(); ++i)
      factors[i] = std::max(factors[i], groups[observations_.all[i].*group][0]);
  }
  return factors;
}

// The loss of a squared distance d is rho(d) = d up to the threshold c, and c (2 - c / d) beyond,
// where its weight is rho'(d) = (c / d)^2. So good detections count in full, as in least squares,
// and a gross outlier has no pull.
double LevenbergMarquardt::cost(const Numbers& squares, const Numbers& inflations) const {
  double sum = 0;
  for (std::size_t i = 0; i < squares.size(); ++i) {
    const double square = squares[i] / inflations[i];
    sum += square <= loss_threshold_ ? square : loss_threshold_ * (2 - loss_threshold_ / square);
  }
  return sum;
}

double LevenbergMarquardt::cost(const Bundle& bundle) {
  return cost(observations_.distances(bundle), Numbers(observations_.all.size(), 1));
}

bool LevenbergMarquardt::factor(const Bundle& bundle, const Numbers& inflations, double damping) {
  normal_.clear();
  right_side_.setZero(3 * Eigen::Index{normal_.size()});
  Numbers turns;
  Numbers shifts;
  auto inflation = inflations.begin();
  for (const Observations::Observation& observation : observations_.all) {
    const Observations::Linearised linear = observations_.linearise(bundle, observation);
    double weight = 1 / *inflation++;
    const double square = weight * linear.residual.squaredNorm();
    if (!std::isfinite(square)) continue;
    turns.push_back(weight * linear.by_turn.squaredNorm());
    shifts.push_back(weight * linear.by_shift.squaredNorm());
    if (square > loss_threshold_) weight *= std::pow(loss_threshold_ / square, 2);
    const int pose = pose_blocks_[observation.frame];
    const std::array blocks{pose, pose + 1, point_blocks_[observation.track]};
    const std::array jacobians{&linear.by_turn, &linear.by_shift, &linear.by_point};
    for (int i = 0; i < 3 && blocks[i] >= 0; ++i) {
      const Matrix3d weighted = weight * jacobians[i]->transpose();
      right_side_.segment<3>(3 * Eigen::Index{blocks[i]}) += weighted * linear.residual;
      for (int j = 0; j <= i; ++j)
        normal_(blocks[i], blocks[j]).noalias() += weighted * *jacobians[j];
    }
  }
  damp(damping * quantile(turns, options.information_quantile),
       damping * quantile(shifts, options.information_quantile));
  return normal_.factor();
}

// Adds damping D. The arguments are the damping times one detection's typical information on a
// turn and on a shift. D acts mostly on the difference between neighbouring poses' steps, so a
// frame with too few detections goes along with its neighbours. It also fixes the gauge.
void LevenbergMarquardt::damp(double turn, double shift) {
  for (std::size_t k = 0; k < pose_blocks_.size(); ++k) {
    for (const int part : {0, 1}) {
      const Matrix3d stiffness = (part == 0 ? turn : shift) * Matrix3d::Identity();
      const int own = pose_blocks_[k] + part;
      normal_(own, own) += options.absolute_damping * stiffness;
      if (k == 0) continue;
      const int before = pose_blocks_[k - 1] + part;
      normal_(own, own) += stiffness;
      normal_(before, before) += stiffness;
      normal_(own, before) -= stiffness;
    }
  }
  const Vector3d point = observations_.has_depths() ? Vector3d(turn, turn, turn * turn / shift)
                                                    : Vector3d::Constant(shift);
  for (const int block : point_blocks_) {
    if (block >= 0) normal_(block, block).diagonal() += point;
  }
  for (int block = 0; block < normal_.size(); ++block)
    normal_(block, block).diagonal() *= 1 + options.diagonal_margin;
}

Observations::Change LevenbergMarquardt::solve() {
  normal_.solve_lower(right_side_);
  normal_.solve_upper(right_side_);
  const auto part = [&](Eigen::Index block) -> Vector3d {
    return block < 0 ? Vector3d::Zero().eval() : right_side_.segment<3>(3 * block);
  };
  Observations::Change change;
  for (const int block : pose_blocks_) {
    change.turns.push_back(part(block));
    change.shifts.push_back(part(block + 1));
  }
  for (const int block : point_blocks_) change.points.push_back(part(block));
  return change;
}

// A bad start makes outliers of whole frames and tracks. So a first, local phase weights each by
// its own median, and only the second weights all alike.
bool LevenbergMarquardt::minimise(Bundle& bundle, double rival) {
  const bool can_win = descend(bundle, true, rival) || !std::isfinite(rival) ||
                       cost(bundle) < options.max_rival_ratio * rival;
  return can_win && descend(bundle, false, rival);
}

bool LevenbergMarquardt::descend(Bundle& bundle, bool local, double rival) {
  const auto tolerance = local ? options.coarse : options.fine;
  Numbers squares = observations_.distances(bundle);
  const Numbers ones(squares.size(), 1);
  double damping = options.initial_damping;
  for (int step = 0; step < options.max_iterations; ++step) {
    const Numbers factors = inflations(squares, local);
    const double before = cost(squares, factors);
    Bundle next = bundle;
    Numbers next_squares;
    double decrease = -INFINITY;
    // Before rejecting a step, try corrective steps from where it ends.
    for (int tries = 0; tries <= options.max_corrective_steps && decrease <= 0; ++tries) {
      if (!factor(next, factors, tries == 0 ? damping : std::max(damping, options.initial_damping)))
        break;
      next = observations_.moved(next, solve());
      next_squares = observations_.distances(next);
      decrease = before - cost(next_squares, factors);
    }
    const bool converged = std::abs(decrease) < tolerance.absolute + tolerance.relative * before &&
                           (decrease <= 0 || damping < options.max_converged_damping);
    damping = decrease > 0 ? std::max(damping / options.damping_decrease, options.min_damping)
                           : options.damping_increase * damping;
    if (decrease > 0) {
      bundle = std::move(next);
      squares = std::move(next_squares);
    }
    if (converged) return true;
    const double excess = cost(squares, ones) - rival;
    const double patience =
        excess > rival ? options.far_catch_up_iterations : options.catch_up_iterations;
    if (step >= options.min_iterations && decrease > 0 && excess > patience * decrease)
      return false;
  }
  return false;
}

// The variance of g^T x is |L^-1 g|^2. A turn between two frames does not depend on the gauge.
Numbers LevenbergMarquardt::attitude_deviations(const Bundle& bundle,
                                                const std::vector<int>& frames) {
  const Numbers factors = inflations(observations_.distances(bundle), false);
  Numbers deviations(frames.size(), INFINITY);
  if (!factor(bundle, factors, options.covariance_damping)) return deviations;
  for (std::size_t i = 0; i < frames.size(); ++i) {
    const Matrix3d since = bundle.poses[frames[i]].linear() * bundle.poses[0].linear().transpose();
    double variance = 0;
    for (int axis = 0; axis < 3; ++axis) {
      right_side_.setZero();
      if (observations_.recording.known.empty()) right_side_.head<3>() = -since.row(axis);
      right_side_[3 * pose_blocks_[frames[i]] + axis] += 1;
      normal_.solve_lower(right_side_);
      variance += right_side_.squaredNorm();
    }
    deviations[i] = std::sqrt(variance / factors[0]);
  }
  return deviations;
}

}  // namespace kalmark::detail
