#pragma once

// The scaled unscented transform (Jwo et al., equations 30 to 34), in the divided differences of
// Norgaard, Poulsen and Ravn (2000). With c^2 = alpha^2 (n + kappa), y_0 the image of x, and d_j+
// and d_j- the differences from y_0 to the images of x retracted by +-c L_j:
//
//   first_j = (d_j+ - d_j-) / 2c      b_j = (d_j+ + d_j-) / 2      offset = sum(b) / c^2
//   second_j = (b_j - mean(b)) / c    mean = retract(y_0, offset)
//   covariance = sum(first first^T + second second^T) + (beta + alpha^2 kappa / n) offset offset^T
//
// No large weights cancel, however small alpha is, and affine outputs have no second difference.
// A pair that would fold an angle is drawn in by a factor s, and its differences are divided by s
// and s^2, which is exact for a quadratic.

#include <limits>

#include "core/filters/angular_reach.hpp"
#include "core/filters/cholesky_root.hpp"
#include "core/filters/health.hpp"
#include "core/model/problem.hpp"
#include "core/simd/evaluator.hpp"

namespace kalmark::detail {

template <class V>
class UnscentedTransform {
 public:
  /// For a plant, `from` and `to` are one object.
  UnscentedTransform(const Function& function, const Manifold& from, const Manifold& to,
                     const UnscentedSettings& settings)
      : function_(function),
        states_(function.columns),
        stride_(padded(function.rows)),
        nonlinear_count_(static_cast<int>(function.nonlinear.size())),
        second_stride_(padded(nonlinear_count_)),
        spread_(settings.spread(states_)),
        offset_weight_(settings.beta + settings.alpha * settings.alpha * settings.kappa / states_),
        flat_(from.is_flat()),
        from_(from),
        to_(to),
        reach_(function, from, &from == &to, spread_),
        evaluate_(function.value),
        linearise_(function.linearised),
        linearised_(function.linearised_size()),
        tangent_(function.rows),
        drawn_in_(states_),
        rounding_(function.rows),
        mean_(function.size),
        offset_(function.rows),
        plus_(function.size),
        minus_(function.size),
        point_plus_(from.size()),
        point_minus_(from.size()),
        first_differences_(states_ * stride_),
        second_differences_((states_ + 1) * second_stride_),
        curved_covariance_(triangle(nonlinear_count_)) {
    to_.wrap_only(function.nonlinear);  // An affine angle has made no jump, however far it is.
  }

  /// About how many `V` its differences take.
  static double memory(const Function& function) {
    const auto curved = double(function.nonlinear.size());
    return function.columns * (function.rows + curved) + curved * curved / 2;
  }

  /// The function's value, Jacobian and noise at `x`.
  const V* linearise(const V* x, const Scalars& scalars) {
    linearise_(x, x, scalars, linearised_.data());
    return linearised_.data();
  }
  /// The same, after a careful transform.
  const V* linearised() const { return linearised_.data(); }

  /// `root` holds the columns of a lower-triangular factor of P, as padded rows. Where the points
  /// are crowded, the Jacobian replaces the differences of each output that is affine to within
  /// rounding. A `careful` transform does so in all lanes for the outputs that are affine by
  /// structure.
  void transform(const Belief<V>& belief, const V* root, const Scalars& scalars,
                 bool careful = false) {
    const V* const x = belief.mean.data();
    const V* const first_column = root;
    const int outputs = function_.rows;
    const int* const nonlinear = function_.nonlinear.data();
    const double spread = spread_;
    V* const plus = plus_.data();
    V* const minus = minus_.data();
    V* const centre = mean_.data();
    V* const total = second(states_);
    std::fill_n(total, nonlinear_count_, V{});
    evaluate_(x, x, scalars, centre);
    if (reach_.needs_jacobian()) linearise(x, scalars);
    for (int j = 0; j < first_count(); ++j, root += padded(states_)) {
      V stretch{};
      const V* const column = reach_.is_none() ? root : draw_in(root, stretch);
      // Earlier entries of this column are zero, and were so in the last but for one.
      from_.retract_both_ways(x, spread, column, point_plus_.data(), point_minus_.data(),
                              std::max(j - 1, 0), first_count());
      evaluate_(point_plus_.data(), x, scalars, plus);
      evaluate_(point_minus_.data(), x, scalars, minus);
      to_.chart(plus, centre);
      const V* const origin = to_.chart(minus, centre);

      V* const firsts = first_differences_.data() + j * stride_;
      const double half_inverse = 0.5 / spread;
      for (int i = 0; i < outputs; ++i) firsts[i] = (plus[i] - minus[i]) * half_inverse;
      V* const seconds = second(j);
      for (int c = 0; c < nonlinear_count_; ++c) {
        const int i = nonlinear[c];
        seconds[c] = ((plus[i] - origin[i]) + (minus[i] - origin[i])) * half_inverse;
        total[c] += seconds[c];
      }
      if (column != root) stretch_differences(j, stretch);
    }
    if constexpr (!is_symbol<V>)
      replace_rounded_differences(belief, first_column, scalars, careful);
    for (int c = 0; c < nonlinear_count_; ++c) {
      const V average = total[c] * (1.0 / states_);
      for (int j = 0; j < first_count(); ++j) second(j)[c] -= average;
      for (int j = first_count(); j < states_; ++j) second(j)[c] = -average;
      const V offset = offset_[nonlinear[c]] = total[c] * (1 / spread);
      total[c] = offset * std::sqrt(std::abs(offset_weight_));
    }
    to_.retract(centre, offset_.data(), centre);
  }

  const std::vector<V>& mean() const { return mean_; }
  /// Later columns of the root touch no state that the function reads, so their differences are
  /// zero.
  int first_count() const { return function_.states_read; }
  const V* first(int j) const { return first_differences_.data() + j * stride_; }
  /// Over the function's nonlinear rows. Number n is the offset, times the root of its weight.
  V* second(int j) { return second_differences_.data() + j * second_stride_; }

  void covariance(V* p) {
    gram(p, function_.rows, first_differences_.data(), stride_, first_count());
    V* const curved = curved_covariance_.data();
    gram(curved, nonlinear_count_, second_differences_.data(), second_stride_,
         states_ + (offset_weight_ > 0 ? 1 : 0));
    if (offset_weight_ < 0)
      subtract_outer<1>(curved, nonlinear_count_, second(states_), second(states_), 0);
    const int* const nonlinear = function_.nonlinear.data();
    for (int c = 0; c < nonlinear_count_; ++c) {
      V* const row = p + triangle(nonlinear[c]);
      for (int d = 0; d <= c; ++d) row[nonlinear[d]] += curved[triangle(c) + d];
    }
  }

  /// P_yx, the sum of first_j L_j^T, with padded rows.
  void cross_covariance(const V* root, V* cross) const {
    const std::ptrdiff_t root_stride = padded(states_);
    for (int row = 0; row < function_.rows; row += tile) {
      with_size(function_.rows - row, [&](auto count) {
        for (int i = 0; i < states_; i += tile) {
          product_tile<count(), V>(
              std::min(i + tile, first_count()), [&](int j, int g) { return first(j)[row + g]; },
              [&](int j, int t) { return root[j * root_stride + i + t]; },
              [&](int g, int t, V sum) { cross[(row + g) * root_stride + i + t] = sum; });
        }
      });
    }
  }

  /// Whether a kernel may have the last transform. It neither replaces differences nor draws in any
  /// points.
  Mask<V> is_ordinary(const Belief<V>& belief) const {
    const V least = rounding_margin(belief);
    return !(where(angular_margin_ < least, angular_margin_, least) < 0.0);
  }

 private:
  /// Negative where the points lie so near the mean that rounding takes most of their distance.
  V rounding_margin(const Belief<V>& belief) const {
    V least{};
    // Of (x / c sigma)^2. At that, a point's distance from the mean keeps about five digits.
    constexpr double most_crowding = 1e22;
    const double scale = most_crowding * spread_ * spread_;
    for (int i = 0; flat_ && i < states_; ++i) {
      const V margin = where(belief.variance(i) > 0.0,
                             scale * belief.variance(i) - belief.mean[i] * belief.mean[i], V{});
      least = where(margin < least, margin, least);
    }
    return least;
  }

  /// The column itself, or else a shorter one with `stretch` set to the ratio of their lengths.
  const V* draw_in(const V* column, V& stretch) {
    const double widest = widest_sigma_angle / spread_;
    const V squared = reach_.squared(column, linearised_.data());
    if constexpr (is_symbol<V>) {
      const V own = widest * widest - squared;
      angular_margin_ = where(own < angular_margin_, own, angular_margin_);
    } else if (const Mask<V> folds = squared > widest * widest; any(folds)) [[unlikely]] {
      stretch = folds ? math::sqrt(squared) / widest : broadcast<V>(1);
      for (int i = 0; i < states_; ++i) drawn_in_[i] = column[i] / stretch;
      return drawn_in_.data();
    }
    return column;
  }

  [[gnu::noinline]] void stretch_differences(int j, V stretch) {
    for (int i = 0; i < function_.rows; ++i) first_differences_[j * stride_ + i] *= stretch;
    for (int c = 0; c < nonlinear_count_; ++c) {
      const V more = second(j)[c] * (stretch * stretch - 1.0);
      second(j)[c] += more;
      second(states_)[c] += more;
    }
  }

  [[gnu::noinline]] void replace_rounded_differences(const Belief<V>& belief, const V* root,
                                                     const Scalars& scalars, bool careful) {
    const Mask<V> lanes = rounding_margin(belief) < 0.0;
    if (!careful && !any(lanes)) return;
    measure_rounding(belief.mean.data(), scalars, lanes, careful);
    for (int j = 0; j < first_count(); ++j) take_tangent(j, root + j * padded(states_));
  }

  /// How much of each output is the rounding of the points or of itself. All of it, for an affine
  /// one.
  void measure_rounding(const V* x, const Scalars& scalars, Mask<V> lanes, bool careful) {
    constexpr double epsilon = 4 * std::numeric_limits<double>::epsilon();
    linearise(x, scalars);
    std::ranges::fill(rounding_, V{});
    if (!flat_) return;
    for (const int i : function_.nonlinear) rounding_[i] = epsilon * magnitude(linearised_[i]);
    for_each_entry(function_, linearised_.data(), [&](int row, int column, V entry) {
      rounding_[row] += epsilon * magnitude(entry * x[column]);
    });
    for (int i = 0; i < function_.rows; ++i) {
      const bool affine = !std::ranges::binary_search(function_.nonlinear, i);
      const V rounding = affine ? broadcast<V>(INFINITY) : rounding_[i];
      rounding_[i] = affine && careful ? rounding : lanes ? rounding : V{};
    }
  }

  /// Where difference j is within rounding of the Jacobian times its column, takes that instead.
  void take_tangent(int j, const V* column) {
    std::ranges::fill(tangent_, V{});
    add_product(function_, linearised_.data(), column, tangent_.data());
    V* const firsts = first_differences_.data() + j * stride_;
    for (int i = 0, c = 0; i < function_.rows; ++i) {
      const bool curved = c < nonlinear_count_ && function_.nonlinear[c] == i;
      const V curvature = curved ? second(j)[c] : V{};
      const Mask<V> affine =
          spread_ * (magnitude(firsts[i] - tangent_[i]) + magnitude(curvature)) < rounding_[i];
      firsts[i] = affine ? tangent_[i] : firsts[i];
      if (!curved) continue;
      second(states_)[c] -= affine ? curvature : V{};
      second(j)[c++] = affine ? V{} : curvature;
    }
  }

  const Function& function_;
  int states_;
  int stride_;
  int nonlinear_count_;
  int second_stride_;
  double spread_;  ///< c
  double offset_weight_;
  bool flat_;
  ManifoldArithmetic<V> from_;
  ManifoldArithmetic<V> to_;
  AngularReach<V> reach_;
  V angular_margin_{};  ///< Negative where a pair has to be drawn in.
  Evaluator<V> evaluate_;
  Evaluator<V> linearise_;
  std::vector<V> linearised_;
  std::vector<V> tangent_;
  std::vector<V> drawn_in_;
  std::vector<V> rounding_;
  std::vector<V> mean_;
  std::vector<V> offset_;
  std::vector<V> plus_;
  std::vector<V> minus_;
  std::vector<V> point_plus_;
  std::vector<V> point_minus_;
  std::vector<V> first_differences_;
  std::vector<V> second_differences_;
  std::vector<V> curved_covariance_;
};

}  // namespace kalmark::detail
