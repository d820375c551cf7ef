#include "core/estimators/gauss_newton.hpp"

#include "core/filters/variance_floors.hpp"

namespace kalmark::detail {
namespace {

/// A step that changes the cost by less than this moves no state by a twentieth of its deviation.
constexpr double settled_change = 2e-3;
/// One that changes it by more than this moves a state by half its deviation: no minimum is near.
constexpr double unsettled_change = 0.25;
/// Of the backtracking line search, which is used without process noise. Empirical.
constexpr std::array step_lengths{1.0, 0.4, 0.12, 0.03};
/// In the cost, a channel without noise counts as one whose deviation is the inverse of this.
constexpr double exact_channel_scale = 1e9;

Lanes dead_unless(Mask<Lanes> sound, Lanes cost) {
  return sound && is_number(cost) ? cost : broadcast<Lanes>(INFINITY);
}

}  // namespace

void Hypothesis::copy_where(Mask<Lanes> mask, const Hypothesis& source) {
  frames = source.frames;
  if (!any(mask)) return;
  detail::copy_where(mask, source.path[0], path[0], std::size_t(frames) * path.columns());
  detail::copy_where(mask, source.belief, belief);
  cost = mask ? source.cost : cost;
}

GaussNewton::GaussNewton(const Problem& problem, int most_frames)
    : problem_(problem),
      model_(*problem.model),
      size_(model_.size()),
      dimension_(model_.dimension()),
      has_process_noise_(has_process_noise(problem.schedule)),
      prior_source_(problem),
      space_(model_.space),
      measurement_space_(model_.measurement_space()),
      transition_(model_.transition),
      transport_(Transport<Lanes>::of(model_.space)),
      update_(model_, problem.noise, true),
      noise_(model_.observe, problem.noise),
      plant_value_(model_.transition.value),
      observe_(model_.observe.value),
      transition_records_(most_frames, model_.transition.linearised_size()),
      update_records_(most_frames, update_.record_size()),
      predictions_(has_process_noise_ ? most_frames : 0, size_ + triangle(dimension_)),
      gaps_(transport_ ? most_frames : 0, dimension_),
      result_(most_frames, model_.space),
      trial_path_(has_process_noise_ ? 0 : most_frames, size_),
      costate_(dimension_),
      offset_(dimension_),
      shift_(dimension_),
      variance_floors_(dimension_),
      origin_(size_),
      predicted_(model_.observe.size),
      nearest_point_(size_) {
  if (const auto& reset = model_.space.reset; reset && reset->nearest)
    nearest_.emplace(*reset->nearest);
}

void GaussNewton::begin(const Measurements& z) {
  z_ = &z;
  breakdowns_ = {};
  prior_ = &prior_source_.given(z);
}

Innovation<Lanes> GaussNewton::correct(const Step& step, const Lanes* point, Belief<Lanes>& belief,
                                       Lanes* record) {
  for (int i = 0; i < dimension_; ++i)
    variance_floors_[i] = least_trusted_fraction * belief.variance(i);
  const Innovation<Lanes> innovation =
      update_.correct(step, (*z_)[step.frame], point, belief, health_, record);
  if (!problem_.noise.exact)
    health_.require_each(dimension_, Cause::covariance_not_positive,
                         [&](int i) { return !(belief.variance(i) < variance_floors_[i]); });
  return innovation;
}

void GaussNewton::note_breakdowns() {
  for (int i = 0; any(!health_.alive()) && i < lane_count; ++i) {
    // What follows from a hypothesis that is dead already tells nothing.
    if (!lane(health_.alive(), i) && breakdowns_[i].cause == Cause::none)
      breakdowns_[i] = health_.failure(i);
  }
}

void GaussNewton::require_sound(const Belief<Lanes>& belief, int frame,
                                Health<Lanes>& health) const {
  health.enter_frame(frame);
  health.inherit(is_finite(belief.mean[0] + belief.variance(0)), breakdowns_);
  require_finite(model_.space, belief, frame, health);
}

// The Kalman filter of the model linearised along the path. Returns the sum of its NIS, which is
// the least cost of that linear problem.
Lanes GaussNewton::forward(const Lanes* first_mean, const Hypothesis& along, int frames) {
  Belief<Lanes>& belief = result_.belief;
  Lanes* const mean = belief.mean.data();
  std::copy_n(first_mean, size_, mean);
  belief.set_variances(problem_.prior.variance, problem_.prior.correlation, widening_);
  health_.revive();
  if (along.frames > 0) health_.require(is_number(along.path[0][0]), Cause::none, 0);
  Lanes cost{};
  const Lanes* point = nullptr;
  for (const Step& step : std::span(problem_.schedule).first(frames)) {
    const int k = step.frame;
    if (k > 0) {
      predict(step, point, along);
    } else if (is_transported(0, along)) {
      std::ranges::fill(shift_, Lanes{});
      move_to_path(step, along.path[0]);
    }
    if (has_process_noise_)
      std::ranges::copy(belief.covariance, std::copy_n(mean, size_, predictions_[k]));
    point = k < along.frames ? along.path[k] : mean;
    if (nearest_ && k < along.frames) {
      // This pass may change coordinates a frame sooner or later than the path did.
      (*nearest_)(point, mean, step.now, nearest_point_.data());
      point = nearest_point_.data();
    }
    cost += correct(step, point, belief, update_records_[k]).nis;
  }
  result_.frames = frames;
  note_breakdowns();
  belief.covariance[0] = health_.alive() ? belief.covariance[0] : broadcast<Lanes>(NAN);
  return dead_unless(health_.alive(), cost);
}

// By the plant linearised at `point`, which is on the path or is the mean.
void GaussNewton::predict(const Step& step, const Lanes* point, const Hypothesis& along) {
  Belief<Lanes>& belief = result_.belief;
  Lanes* const mean = belief.mean.data();
  const bool from_path = step.frame <= along.frames;
  const Mask<Lanes> moderate = is_moderate(model_, belief);
  if (from_path) space_.difference(mean, point, offset_.data());
  const std::vector<Lanes>& linearised = transition_.linearise(point, step.before);
  std::ranges::copy(linearised, transition_records_[step.frame]);
  std::copy_n(linearised.begin(), size_, mean);
  if (from_path) {
    std::ranges::fill(shift_, Lanes{});
    add_product(model_.transition, linearised.data(), offset_.data(), shift_.data());
  }
  transition_.transform(belief.covariance.data());
  if (is_transported(step.frame, along)) {
    move_to_path(step, along.path[step.frame]);
  } else {
    if (from_path) space_.retract(mean, shift_.data(), mean);
    add_process_noise(step, model_.transition, linearised.data(), belief.covariance.data());
  }
  require_defined_plant(model_, belief, moderate, health_);
}

// The belief's mean is m, the prior's or the plant's value, with an error s whose mean is `shift_`.
// The noise is w = difference(x, retract(m, s)). With g = difference(path, m), the error d of x
// about the path is then, to first order, d = J(g) (J(-g)^-1 s + w) - g.
void GaussNewton::move_to_path(const Step& step, const Lanes* on_path) {
  Lanes* const mean = result_.belief.mean.data();
  Lanes* const p = result_.belief.covariance.data();
  Lanes* const gap = gaps_[step.frame];
  space_.difference(on_path, mean, gap);
  if (step.frame > 0) {
    std::ranges::transform(gaps_.row(step.frame), offset_.begin(), std::negate());
    transport_->back.at(offset_.data()).map_covariance(p);
    transport_->back.map_error(shift_.data());
    add_process_noise(step, model_.transition, transition_records_[step.frame], p);
  }
  transport_->forward.at(gap).map_covariance(p);
  transport_->forward.map_error(shift_.data());
  space_.retract_by(
      on_path, [&](int i) { return shift_[i] - gap[i]; }, mean);
}

// The transpose of `move_to_path`, on the costate.
void GaussNewton::pull_back_from_path(int frame) {
  transport_->forward.at(gaps_[frame]).pull_back(costate_.data());
  if (frame == 0) return;
  std::ranges::transform(gaps_.row(frame), offset_.begin(), std::negate());
  transport_->back.at(offset_.data()).pull_back(costate_.data());
}

// The smoothed state is the predicted one plus its covariance times the costate.
void GaussNewton::smooth_state(int frame, const Hypothesis& along) {
  const Lanes* origin = predictions_[frame];
  const Lanes* const covariance = origin + size_;
  std::ranges::fill(shift_, Lanes{});
  if (is_transported(frame, along)) {
    space_.difference(origin, along.path[frame], shift_.data());
    origin = along.path[frame];
  }
  for (int i = 0; i < dimension_; ++i) {
    for (int j = 0; j < dimension_; ++j)
      shift_[i] += covariance[symmetric_index(i, j)] * costate_[j];
  }
  space_.retract(origin, shift_.data(), result_.path[frame]);
}

// The Bryson-Frazier smoother. Without process noise only the first state is needed.
void GaussNewton::backward(const Lanes* first_mean, const Hypothesis& along, int frames) {
  std::ranges::fill(costate_, Lanes{});
  for (int k = frames - 1;; --k) {
    update_.pull_back(update_records_[k], costate_.data());
    if (has_process_noise_) smooth_state(k, along);
    if (is_transported(k, along)) pull_back_from_path(k);
    if (k == 0) break;
    std::ranges::fill(offset_, Lanes{});
    add_transposed_product(model_.transition, transition_records_[k], costate_.data(),
                           offset_.data());
    costate_.swap(offset_);
  }
  const Prior& prior = problem_.prior;
  const auto shift = [&](int i) {
    Lanes sum = widening_ * prior.variance[i] * costate_[i];
    for (int j = 0; !prior.correlation.empty() && j < dimension_; ++j) {
      if (j != i)
        sum += widening_ * prior.correlation(i, j) *
               std::sqrt(prior.variance[i] * prior.variance[j]) * costate_[j];
    }
    return sum;
  };
  space_.retract_by(first_mean, shift, result_.path[0]);
}

// (z - h(state))^T R^-1 (z - h(state)), with R taken at `weighed_at`.
Lanes GaussNewton::measurement_cost(const Step& step, const Lanes* state, const Lanes* weighed_at) {
  const Lanes* const z = (*z_)[step.frame];
  observe_(state, state, step.now, predicted_.data());
  measurement_space_.difference(z, predicted_.data(), predicted_.data());
  Lanes cost{};
  if (!problem_.noise.is_usual()) {
    noise_.evaluate(weighed_at, step.now);
    noise_.factor(z);
    noise_.whiten(predicted_.data());
    for (const Lanes& entry : predicted_) cost += entry * entry;
    return cost;
  }
  for (const JacobianBlock& block : model_.observe.blocks) {
    Lanes* const whitened = predicted_.data() + block.rows[0];
    for (int g = 0; g < block.size; ++g) {
      const double* const root = problem_.noise.root[block.rows[g]];
      for (int h = 0; h < g; ++h) whitened[g] -= root[h] * whitened[h];
      const double scale = root[g] > 0 ? 1 / root[g] : exact_channel_scale;
      whitened[g] = is_number(z[block.rows[g]]) ? whitened[g] * scale : Lanes{};
      cost += whitened[g] * whitened[g];
    }
  }
  return cost;
}

// Fills the path from its first state, and returns its exact cost. An R that depends on the state
// is that along `weighed_along`, as in the step that is being judged.
Lanes GaussNewton::roll_out(int frames, Table<Lanes>& path, const Table<Lanes>& weighed_along) {
  Lanes cost{};
  space_.difference(path[0], prior_->mean.data(), offset_.data());
  for (int i = 0; i < dimension_; ++i) {
    const double variance = widening_ * problem_.prior.variance[i];
    offset_[i] = variance > 0 ? offset_[i] * (1 / std::sqrt(variance)) : Lanes{};
  }
  problem_.prior.correlation.whiten(offset_.data());
  for (const Lanes& entry : offset_) cost += entry * entry;
  for (const Step& step : std::span(problem_.schedule).first(frames)) {
    const int k = step.frame;
    if (k > 0) plant_value_(path[k - 1], path[k - 1], step.before, path[k]);
    cost += measurement_cost(step, path[k], weighed_along[k]);
  }
  return dead_unless(all_lanes<Lanes>(), cost);
}

// Moves the first state toward the last pass's, as far as lowers the cost. Returns the lanes that
// may gain from another step.
Mask<Lanes> GaussNewton::step_without_noise(int frames, Mask<Lanes> active,
                                            Hypothesis& hypothesis) {
  const Lanes before = hypothesis.cost;
  std::copy_n(hypothesis.path[0], size_, origin_.begin());
  Mask<Lanes> searching = active;
  space_.difference(result_.path[0], origin_.data(), shift_.data());
  for (const double length : step_lengths) {
    space_.retract_by(
        origin_.data(), [&](int i) { return length * shift_[i]; }, trial_path_[0]);
    const Lanes cost = roll_out(frames, trial_path_, hypothesis.path);
    const Mask<Lanes> accepted = searching && cost < before + settled_change;
    copy_where(accepted, trial_path_[0], hypothesis.path[0], std::size_t(frames) * size_);
    hypothesis.cost = accepted ? cost : hypothesis.cost;
    searching = searching && !accepted;
    if (!any(searching)) break;
  }
  copy_where(active, result_.belief, hypothesis.belief);
  std::copy_n(hypothesis.path[frames - 1], size_, hypothesis.belief.mean.begin());
  return active && hypothesis.cost < before - settled_change;
}

void GaussNewton::seed(const Lanes* guess, int frames, Hypothesis& hypothesis) {
  hypothesis.frames = 0;
  result_.cost = forward(guess, hypothesis, frames);
  backward(guess, hypothesis, frames);
  if (!has_process_noise_) result_.cost = roll_out(frames, result_.path, result_.path);
  hypothesis.copy_where(all_lanes<Lanes>(), result_);
}

// The most that the last pass moved an entry of the last state: max_i (dx_i)^2 / P_ii.
Lanes GaussNewton::squared_step(const Hypothesis& hypothesis) {
  space_.difference(result_.belief.mean.data(), hypothesis.belief.mean.data(), offset_.data());
  Lanes most{};
  for (int i = 0; i < dimension_; ++i) {
    const Lanes variance = result_.belief.covariance[triangle(i) + i];
    const Lanes step = offset_[i] * offset_[i] / variance;
    most = variance > 0 && step > most ? step : most;
  }
  return most;
}

Mask<Lanes> GaussNewton::improve(int frames, int iterations, Hypothesis& hypothesis) {
  const Lanes* const prior_mean = prior_->mean.data();
  Mask<Lanes> active = all_lanes<Lanes>();
  Lanes last_change{};
  for (int iteration = 0; iteration < iterations && any(active); ++iteration) {
    result_.cost = forward(prior_mean, hypothesis, frames);
    backward(prior_mean, hypothesis, frames);
    const bool first = iteration == 0;
    // The first pass may follow a path that the plant cannot: an EKF's, or a mirrored one.
    if (!has_process_noise_ && (first || problem_.noise.factors))
      hypothesis.cost = roll_out(frames, hypothesis.path, hypothesis.path);
    const Lanes change = magnitude(result_.cost - hypothesis.cost);
    last_change = active ? change : last_change;
    if (has_process_noise_) {
      // Steps that leap to and fro about a minimum leave the cost as it is.
      if (!first) last_change += active ? squared_step(hypothesis) : Lanes{};
      hypothesis.copy_where(active, result_);
      active = active && is_finite(result_.cost) && (first ? active : change > settled_change);
    } else {
      hypothesis.frames = frames;
      const Mask<Lanes> gaining = step_without_noise(frames, active, hypothesis);
      active = first ? is_finite(hypothesis.cost) : gaining;
    }
  }
  constexpr double rounding = 1e-6;  // Of the cost, at most.
  return last_change > unsettled_change + rounding * hypothesis.cost;
}

Innovation<Lanes> GaussNewton::filter(const Step& step, Hypothesis& hypothesis) {
  Belief<Lanes>& belief = hypothesis.belief;
  health_.revive();
  health_.require(is_finite(hypothesis.cost), Cause::none, 0);
  if (step.frame > 0) {
    const Mask<Lanes> moderate = is_moderate(model_, belief);
    std::copy_n(transition_.linearise(belief.mean.data(), step.before).begin(), size_,
                belief.mean.begin());
    transition_.propagate(step, belief.covariance.data());
    require_defined_plant(model_, belief, moderate, health_);
  }
  const Innovation<Lanes> innovation = correct(step, belief.mean.data(), belief);
  note_breakdowns();
  hypothesis.cost = dead_unless(health_.alive(), hypothesis.cost + innovation.nis);
  return innovation;
}

}  // namespace kalmark::detail
