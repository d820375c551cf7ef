#pragma once

// Event-driven integration over one frame of a plant with switches, for any method of stepping.
// dynamics.hpp defines guards and modes. Each pass of `integrate` is:
//
//   1. Try a step with the modes held, and adapt the step size to its error.
//   2. Locate the first crossing of a guard, by bisection on the step's Hermite interpolant. If the
//      step went past it, try again with one that ends there.
//   3. At a crossing of the guard g, change the mode. As the rate jumps from f- to f+, an error is
//      multiplied by the saltation matrix I + (f+ - f-) (grad g)^T / g', with g' taken before.
//
// Where the plant then leads straight back, as dry friction does, the state is in a sliding mode: a
// step is the convex combination of the steps on both sides that ends on the guard (Filippov,
// 1988). A crossing within a billionth of dt after a frame counts as on that frame, so that
// rounding neither drops it nor counts it twice.

#include <algorithm>
#include <limits>

#include "core/dynamics/dynamics.hpp"
#include "core/simd/evaluator.hpp"
#include "core/simd/kernels.hpp"

namespace kalmark::detail {

template <class V>
class SwitchedIntegrator {
 public:
  virtual ~SwitchedIntegrator() = default;

 protected:
  /// Past `most_crossings` in one call of `integrate`, a lane's state becomes NaN.
  SwitchedIntegrator(const Dynamics& dynamics, int most_crossings)
      : dynamics_(dynamics),
        size_(dynamics.size),
        switch_count_(dynamics.guards.size),
        y_(size_ + 1),
        most_crossings_(most_crossings),
        rate_(dynamics.rate.value),
        guards_(dynamics.guards.value),
        guard_gradients_(dynamics.guards.linearised),
        modes_(switch_count_),
        far_modes_(switch_count_),
        other_modes_(switch_count_),
        found_(switch_count_),
        refound_(switch_count_),
        sliding_(switch_count_),
        blends_(switch_count_),
        blend_directions_(switch_count_, y_),
        first_rates_(switch_count_),
        linearised_(dynamics.guards.linearised_size()),
        end_(y_),
        free_end_(y_),
        far_end_(y_),
        probe_(y_),
        rate_before_(y_),
        rate_after_(y_),
        gradient_(size_),
        unit_noise_(size_),
        pushes_(size_) {
    if (dynamics.gain) push_ = std::make_unique<Evaluator<V>>(dynamics.push);
  }

  /// From `y_`, in these modes. Sets the states of `end`, and returns the error over its tolerance.
  /// The truth's method is Dormand-Prince 5(4). The filters' has a fixed step, and returns 0.
  virtual V try_step(V length, const V* modes, V* end) = 0;
  /// These lanes take the step from `y_`.
  virtual void accept(V /*length*/, const V* /*modes*/, Mask<V> /*lanes*/) {}
  /// A perturbation d of the state becomes d + direction (gradient . d). Of the noise's variance
  /// along the gradient, up to `kept` remains.
  virtual void jump(const V* /*direction*/, const V* /*gradient*/, V /*kept*/) {}
  /// What acts on the state beside f.
  virtual void add_forcing(const V* /*y*/, V* /*rate*/) {}

  /// G(y) w
  const V* push(const V* y, const V* w) {
    if (!push_) return w;
    (*push_)(y, w, scalars_, pushes_.data());
    return pushes_.data();
  }

  void begin(const V* x, const Scalars& scalars) {
    scalars_ = scalars;
    const auto [t, dt, k] = scalars.clock;
    std::copy_n(x, size_, y_.begin());
    y_[size_] = broadcast<V>(t);
    shortest_step_ = std::max(shortest_step_share * dt,
                              4 * std::numeric_limits<double>::epsilon() * std::abs(t + dt));
    frame_margin_ = std::max(frame_margin_share * dt, 16 * shortest_step_);
    proposed_step_ = broadcast<V>(INFINITY);
    if (switch_count_ == 0) return;
    std::ranges::fill(sliding_, V{});
    std::ranges::fill(modes_, V{});
    settle_modes(y_.data());
    settle_modes(just_ahead());
  }

  /// To the time `until`, in steps of at most `longest`, and of `longest_slide` along a guard.
  void integrate(double until, double longest, double longest_slide) {
    V limit = broadcast<V>(INFINITY);        // Where a crossing was found.
    V slack = broadcast<V>(shortest_step_);  // How far past a crossing a step may end.
    V crossings{};
    for (int attempt = 0;; ++attempt) {
      const V left = until - y_[size_];
      const Mask<V> active = left > 0.0 && is_finite_state(y_.data());
      if (!any(active)) break;
      V length = least(least(proposed_step_, limit),
                       is_sliding() ? broadcast<V>(longest_slide) : broadcast<V>(longest));
      const Mask<V> last = length * (1 + last_step_stretch) >= left;
      length = active ? (last ? left : length) : V{};

      V error = try_step(length, modes_.data(), end_.data());
      end_[size_] = last ? broadcast<V>(until) : y_[size_] + length;
      if (any(is_sliding())) error = slide(length, error);
      Mask<V> taken = active && (error <= 1.0 || length <= shortest_step_);
      adapt_step_size(length, error, active);

      Mask<V> crossed{};
      if (switch_count_ > 0) {
        const V share = first_crossing(length, slack, taken);
        const Mask<V> overshot = taken && (1 - share) * length > slack;
        // The slack grows with each try, so that rounding cannot keep a lane short of its guard.
        const Mask<V> approaching = overshot || (taken && share > 1.0 && limit < INFINITY);
        limit = overshot ? share * length + slack : taken ? broadcast<V>(INFINITY) : limit;
        taken = taken && !overshot;
        crossed = taken && share <= 1.0;
        slack = crossed ? broadcast<V>(shortest_step_) : approaching ? 4 * slack : slack;
      }
      if (any(taken)) accept(length, modes_.data(), taken);
      for (int i = 0; i <= size_; ++i) y_[i] = taken ? end_[i] : y_[i];
      if (any(is_sliding())) finish_slide(taken);
      if (any(crossed)) cross(y_.data(), crossed);
      crossings = crossed ? crossings + 1 : crossings;
      const Mask<V> stuck = active && (crossings > double(most_crossings_) ||
                                       broadcast<V>(attempt) > double(most_attempts));
      for (int i = 0; any(stuck) && i < size_; ++i) y_[i] = stuck ? broadcast<V>(NAN) : y_[i];
    }
    // A lane that is not finite has stopped short, and none of it belongs to this time.
    const Mask<V> late = y_[size_] < until;
    for (int i = 0; any(late) && i < size_; ++i) y_[i] = late ? broadcast<V>(NAN) : y_[i];
  }

  /// Takes the crossings that fall on the frame.
  void finish() {
    if (switch_count_ > 0) cross(just_ahead(), all_lanes<V>());
  }

  /// y' for y = (x, t).
  void rate(const V* y, const V* modes, V* result) {
    rate_(y, modes, scalars_, result);
    result[size_] = broadcast<V>(1);
    add_forcing(y, result);
  }

  void guards(const V* y, const V* modes, V* result) { guards_(y, modes, scalars_, result); }

  Mask<V> is_sliding() const {
    V sum{};
    for (const V& flag : sliding_) sum += flag;
    return sum > 0.0;
  }

  /// The modes, with that of the other side of guard j in the lanes that slide on it.
  const V* modes_across(int j) {
    other_modes_ = modes_;
    other_modes_[j] = sliding_[j] > 0.0 ? far_modes_[j] : modes_[j];
    return other_modes_.data();
  }

  /// How much of the last step tried is that across guard j.
  V far_share(int j) const {
    return sliding_[j] > 0.0 && blends_[j] > 0.0 ? least(blends_[j], broadcast<V>(1)) : V{};
  }

  const Dynamics& dynamics_;
  const int size_;
  const int switch_count_;
  Scalars scalars_;
  std::vector<V> y_;  ///< The state, and then the time.

 private:
  static constexpr int most_attempts = 2'000'000;  ///< Steps in one call, after which it gives NaN.
  // Shares of the frame's dt. `begin` raises them where the rounding of t is coarser.
  static constexpr double shortest_step_share = 1e-13;
  static constexpr double frame_margin_share = 1e-9;
  /// A step grows by up to this share to reach the end, so that rounding leaves no sliver.
  static constexpr double last_step_stretch = 1e-9;

  static V least(V a, V b) { return a < b ? a : b; }

  Mask<V> is_finite_state(const V* y) const {
    V sum{};
    for (int i = 0; i < size_; ++i) sum += y[i] * 0.0;
    return is_number(sum);
  }

  /// The elementary controller, h = h safety / error^(1/4), within the usual limits. The exponent
  /// is near Dormand-Prince's 1/5, and takes only square roots. A step that is short for another
  /// reason leaves a longer proposal standing.
  void adapt_step_size(V length, V error, Mask<V> lanes) {
    constexpr double safety = 0.9;
    constexpr double least_factor = 0.2;
    constexpr double most_factor = 5;
    if (!any(lanes && !(error == 0.0 && proposed_step_ == INFINITY))) return;
    const V ideal = safety / math::sqrt(math::sqrt(error));
    const V next = length * (ideal > least_factor ? least(ideal, broadcast<V>(most_factor))
                                                  : broadcast<V>(least_factor));
    const Mask<V> keep = !lanes || (error <= 1.0 && ideal > 1.0 && proposed_step_ > next);
    proposed_step_ = keep                    ? proposed_step_
                     : next > shortest_step_ ? next
                                             : broadcast<V>(shortest_step_);
  }

  /// The state one `frame_margin_` later, by an Euler step.
  const V* just_ahead() {
    rate(y_.data(), modes_.data(), probe_.data());
    for (int i = 0; i <= size_; ++i) probe_[i] = y_[i] + frame_margin_ * probe_[i];
    return probe_.data();
  }

  /// The modes that the guards call for at `y`. Returns the lanes in which one is not the held one.
  Mask<V> find_modes(const V* y, std::vector<V>& found) {
    guards(y, modes_.data(), found.data());
    Mask<V> changed{};
    for (int j = 0; j < switch_count_; ++j) {
      const V g = found[j];
      const V mode = dynamics_.switches[j].is_floor ? math::floor(g)
                     : g > 0.0                      ? broadcast<V>(1)
                     : g < 0.0                      ? broadcast<V>(-1)
                                                    : V{};
      found[j] = is_finite(g) && sliding_[j] == 0.0 ? mode : modes_[j];
      changed = changed || found[j] != modes_[j];
    }
    return changed;
  }

  /// A guard may read earlier modes, so this repeats until none changes.
  void settle_modes(const V* y) {
    while (any(find_modes(y, found_))) modes_.swap(found_);
  }

  /// g' = grad g . rates for guard j, with the gradient that `linearised_` holds.
  V guard_rate(int j, const V* rates) const {
    const JacobianBlock& row = dynamics_.guards.blocks[j];
    V sum{};
    for (std::size_t c = 0; c < row.columns.size(); ++c)
      sum += linearised_[row.offset + c] * rates[row.columns[c]];
    return sum;
  }

  /// Whether a mode has changed at this share of the step, on its cubic Hermite interpolant.
  Mask<V> has_crossed(V share, V length) {
    for (int i = 0; i <= size_; ++i) {
      const V chord = end_[i] - y_[i];
      const V bow = (1 - share) * (length * rate_before_[i] - chord) -
                    share * (length * rate_after_[i] - chord);
      probe_[i] = y_[i] + share * (chord + (is_sliding() ? V{} : (1 - share) * bow));
    }
    return find_modes(probe_.data(), found_);
  }

  /// The share of the step at which the first guard is crossed; over 1 if none is.
  V first_crossing(V length, V slack, Mask<V> lanes) {
    V after = lanes && find_modes(end_.data(), found_) ? broadcast<V>(1) : broadcast<V>(2);
    rate(y_.data(), modes_.data(), rate_before_.data());
    rate(end_.data(), modes_.data(), rate_after_.data());
    // A guard may be crossed and crossed back. It is then across where it turns.
    guard_gradients_(y_.data(), modes_.data(), scalars_, linearised_.data());
    for (int j = 0; j < switch_count_; ++j) first_rates_[j] = guard_rate(j, rate_before_.data());
    guard_gradients_(end_.data(), modes_.data(), scalars_, linearised_.data());
    for (int j = 0; j < switch_count_; ++j) {
      const V last_rate = guard_rate(j, rate_after_.data());
      const V turn = first_rates_[j] / (first_rates_[j] - last_rate);
      const Mask<V> turns = lanes && first_rates_[j] * last_rate < 0.0 && turn < after;
      if (any(turns)) after = turns && has_crossed(turn, length) ? turn : after;
    }
    if (!any(after <= 1.0)) return after;

    // Most crossings are those that the last try has aimed at, or lie on the frame.
    const V near_end = 1 - slack / length;
    V before = after == 1.0 && (near_end <= 0.0 || !has_crossed(near_end, length)) ? after : V{};
    while (true) {
      const Mask<V> open = after <= 1.0 && (after - before) * length > 0.5 * slack;
      if (!any(open)) return after;
      const V middle = 0.5 * (before + after);
      const Mask<V> past = has_crossed(middle, length);
      after = open && past ? middle : after;
      before = open && !past ? middle : before;
    }
  }

  /// Changes the modes that differ at `y`, one at a time, each with its saltation matrix.
  void cross(const V* y, Mask<V> lanes) {
    find_modes(y, found_);
    for (int j = 0; j < switch_count_; ++j) {
      const Mask<V> crossing = lanes && found_[j] != modes_[j];
      if (!any(crossing)) continue;
      guard_gradients_(y, modes_.data(), scalars_, linearised_.data());
      rate(y, modes_.data(), rate_before_.data());
      far_modes_[j] = crossing ? modes_[j] : far_modes_[j];
      modes_[j] = crossing ? found_[j] : modes_[j];
      follow_with_dependents(y, j, crossing);
      rate(y, modes_.data(), rate_after_.data());
      const V incoming = guard_rate(j, rate_before_.data());
      const V outgoing = guard_rate(j, rate_after_.data());
      const Mask<V> slides = crossing && incoming * outgoing < 0.0;
      sliding_[j] = slides ? broadcast<V>(1) : sliding_[j];
      apply_jump(j, slides ? incoming - outgoing : incoming,
                 slides ? spread_about_guard(j, incoming, outgoing) : V{}, crossing);
    }
  }

  /// A later guard that jumps with this mode changes its own at the same moment, and for its cause.
  void follow_with_dependents(const V* y, int j, Mask<V> lanes) {
    for (bool changed = j + 1 < switch_count_; changed;) {
      changed = false;
      find_modes(y, refound_);
      for (int later = j + 1; later < switch_count_; ++later) {
        const Mask<V> follows = lanes && refound_[later] != found_[later];
        found_[later] = follows ? refound_[later] : found_[later];
        modes_[later] = follows ? refound_[later] : modes_[later];
        changed = changed || any(follows);
      }
    }
  }

  /// The jump along (rate after - rate before) / divisor, with guard j's gradient.
  void apply_jump(int j, V divisor, V kept, Mask<V> lanes) {
    lanes = lanes && magnitude(divisor) > 0.0;
    if (!dynamics_.switches[j].on_state || !any(lanes)) return;
    const JacobianBlock& row = dynamics_.guards.blocks[j];
    std::ranges::fill(gradient_, V{});
    for (std::size_t c = 0; c < row.columns.size() && row.columns[c] < size_; ++c)
      gradient_[row.columns[c]] = lanes ? linearised_[row.offset + c] : V{};
    for (int i = 0; i < size_; ++i)
      rate_after_[i] = lanes ? (rate_after_[i] - rate_before_[i]) / divisor : V{};
    jump(rate_after_.data(), gradient_.data(), lanes ? kept : V{});
  }

  /// Noise of density q, pushed back at rates a and b, keeps the state near the guard and not on
  /// it. Its stationary density is exponential on either side, with the scales q / 2a and q / 2b.
  V spread_about_guard(int j, V a, V b) {
    const JacobianBlock& row = dynamics_.guards.blocks[j];
    V q{};
    for (const int i : dynamics_.noisy) {
      unit_noise_[i] = broadcast<V>(1);
      const V* const pushes = push(y_.data(), unit_noise_.data());
      V slope{};
      for (std::size_t c = 0; c < row.columns.size() && row.columns[c] < size_; ++c)
        slope += linearised_[row.offset + c] * pushes[row.columns[c]];
      unit_noise_[i] = V{};
      q += slope * slope * dynamics_.densities[i];
    }
    return q > 0.0 ? 0.25 * q * q * (1 / (a * a) + 1 / (b * b)) : V{};
  }

  /// Blends the step's end with those across each guard that the state slides on.
  V slide(V length, V error) {
    free_end_ = end_;
    for (int j = 0; j < switch_count_; ++j) {
      const Mask<V> lanes = sliding_[j] > 0.0;
      if (!any(lanes)) continue;
      const V far_error = try_step(length, modes_across(j), far_end_.data());
      error = lanes && !(far_error <= error) ? far_error : error;
      for (int i = 0; i < size_; ++i) far_end_[i] += end_[i] - free_end_[i];
      far_end_[size_] = end_[size_];
      const V level = !dynamics_.switches[j].is_floor ? V{}
                      : modes_[j] > far_modes_[j]     ? modes_[j]
                                                      : far_modes_[j];
      guards(end_.data(), modes_.data(), found_.data());
      guards(far_end_.data(), modes_.data(), refound_.data());
      blends_[j] = (found_[j] - level) / (found_[j] - refound_[j]);
      const V share = far_share(j);
      for (int i = 0; i < size_; ++i) {
        blend_directions_[j][i] = far_end_[i] - end_[i];
        end_[i] = share > 0.0 ? end_[i] + share * blend_directions_[j][i] : end_[i];
      }
    }
    return error;
  }

  /// A state that needed no blend has left its guard. One that stays keeps no error across it.
  void finish_slide(Mask<V> taken) {
    for (int j = 0; j < switch_count_; ++j) {
      const Mask<V> lanes = taken && sliding_[j] > 0.0;
      if (!any(lanes)) continue;
      const Mask<V> stays = lanes && blends_[j] > 0.0 && blends_[j] < 1.0;
      guard_gradients_(y_.data(), modes_.data(), scalars_, linearised_.data());
      rate(y_.data(), modes_.data(), rate_before_.data());
      rate(y_.data(), modes_across(j), rate_after_.data());
      const V kept = spread_about_guard(j, guard_rate(j, rate_before_.data()),
                                        guard_rate(j, rate_after_.data()));
      // A jump of the rate along the blend's direction projects the error onto the guard.
      std::ranges::fill(rate_before_, V{});
      rate_after_ = blend_directions_[j];
      apply_jump(j, -guard_rate(j, rate_after_.data()), kept, stays);
      modes_[j] = lanes && blends_[j] >= 1.0 ? far_modes_[j] : modes_[j];
      sliding_[j] = lanes && !stays ? V{} : sliding_[j];
    }
  }

  int most_crossings_;
  double shortest_step_ = 0;
  double frame_margin_ = 0;  ///< After a frame, within which a crossing counts as on it.
  V proposed_step_{};        ///< The step that error control asks for.
  Evaluator<V> rate_;
  Evaluator<V> guards_;
  Evaluator<V> guard_gradients_;
  // Per switch.
  std::vector<V> modes_;
  std::vector<V> far_modes_;  ///< Before its last crossing.
  std::vector<V> other_modes_;
  std::vector<V> found_;  ///< With `refound_`: scratch for modes, or for the guards' values.
  std::vector<V> refound_;
  std::vector<V> sliding_;  ///< 1 or 0.
  std::vector<V> blends_;   ///< The weight of the far side that ends a sliding step on the guard.
  std::vector<std::vector<V>> blend_directions_;
  std::vector<V> first_rates_;
  std::vector<V> linearised_;  ///< The guards, and their gradients.
  // States with their time.
  std::vector<V> end_;
  std::vector<V> free_end_;
  std::vector<V> far_end_;
  std::vector<V> probe_;
  std::vector<V> rate_before_;
  std::vector<V> rate_after_;
  std::vector<V> gradient_;
  std::unique_ptr<Evaluator<V>> push_;
  std::vector<V> unit_noise_;
  std::vector<V> pushes_;
};

}  // namespace kalmark::detail
