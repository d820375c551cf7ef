#include "montecarlo/tuning/profile.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd/ldl.hpp"

namespace kalmark::detail {
namespace {

using Point = std::vector<double>;

/// The normal distribution's 97.5% point, which is the root of chi-square's 95% point.
constexpr double critical_root = 1.959964;
constexpr int none = -1;
constexpr double first_step = 0.003;  ///< Of the differences, until `estimate_hessian` fits them.
/// A gain in the log-likelihood that is too small to move an interval's end by half a percent.
constexpr double negligible_gain = 0.01;

class Profiler {
 public:
  Profiler(const CostFunction& cost, Minimum near)
      : cost_(cost),
        best_(std::move(near)),
        size_(static_cast<int>(best_.point.size())),
        steps_(size_, first_step),
        hessian_(triangle(size_)),
        flat_(size_) {}

  /// A profile may pass a lower cost than the minimum it set out from. It then begins again there.
  Profile run() {
    constexpr int most_restarts = 3;
    for (int restarts = 0;; ++restarts) {
      polish();
      lowest_seen_ = best_;
      Profile profile = intervals();
      if (restarts == most_restarts || !(lowest_seen_.cost < best_.cost - negligible_gain))
        return profile;
      best_ = lowest_seen_;
    }
  }

 private:
  void polish() {
    constexpr int most_rounds = 8;
    constexpr double flat_curvature = 1000;  // A standard error of 0.03 of the cube's width.
    constexpr double converged_gain = 1e-4;
    for (int round = 0; round < most_rounds; ++round) {
      estimate_hessian();
      for (int i = 0; i < size_; ++i) flat_[i] = hessian_[triangle(i) + i] < flat_curvature;
      const double before = best_.cost;
      for (int i = 0; i < 3; ++i) newton_step(best_, none);
      scan_flat(best_, none);
      if (!(before - best_.cost > converged_gain)) break;
    }
  }

  Profile intervals() {
    Profile profile{best_, Point(size_), Point(size_)};
    // An open interval shows a coordinate to be flat after all, which may widen the others.
    for (std::vector<bool> known; known != flat_;) {
      known = flat_;
      for (int i = 0; i < size_; ++i) {
        if (!std::isnan(profile.low[i])) profile.low[i] = confidence_limit(i, -1);
        if (!std::isnan(profile.high[i])) profile.high[i] = confidence_limit(i, 1);
        if (std::isnan(profile.low[i] + profile.high[i])) flat_[i] = true;
      }
    }
    return profile;
  }

  static Point moved(Point point, int i, double step) {
    point[i] += step;
    return point;
  }

  /// So that differences stay inside the cube.
  Point inside(Point point) const {
    for (int i = 0; i < size_; ++i) point[i] = std::clamp(point[i], steps_[i], 1 - steps_[i]);
    return point;
  }

  /// By central differences. Each step is first rescaled to raise the cost by `wanted_rise`, or cut
  /// to a tenth if the cost there is not finite.
  void estimate_hessian() {
    constexpr double wanted_rise = 0.02;
    for (int i = 0; i < size_; ++i) {
      const Point centre = inside(best_.point);
      const double rise =
          0.5 * (cost_(moved(centre, i, steps_[i])) + cost_(moved(centre, i, -steps_[i]))) -
          cost_(centre);
      steps_[i] = std::clamp(
          steps_[i] * (std::isfinite(rise) ? std::sqrt(wanted_rise / std::max(rise, 1e-9)) : 0.1),
          1e-9, 0.01);
    }
    const Point centre = inside(best_.point);
    const double middle = cost_(centre);
    const auto second_difference = [&](int i, int j) {
      const auto at = [&](double sign) {
        return cost_(moved(moved(centre, i, sign * steps_[i]), j, i == j ? 0 : sign * steps_[j]));
      };
      return at(1) + at(-1) - 2 * middle;
    };
    Point own(size_);
    for (int i = 0; i < size_; ++i) {
      own[i] = second_difference(i, i);
      for (int j = 0; j <= i; ++j) {
        const double entry =
            (i == j ? std::abs(own[i]) : 0.5 * (second_difference(i, j) - own[i] - own[j])) /
            (steps_[i] * steps_[j]);
        // The cube's own width limits a direction in which the cost is flat.
        hessian_[triangle(i) + j] = (std::isfinite(entry) ? entry : 0) + (i == j ? 1 : 0);
      }
    }
  }

  /// x = H^-1 x, over the coordinates that are free.
  void solve(const std::vector<bool>& free, Point& x) const {
    Point masked = hessian_;
    for (int i = 0; i < size_; ++i) {
      if (free[i]) continue;
      x[i] = 0;
      for (int j = 0; j < size_; ++j) masked[symmetric_index(i, j)] = 0;
    }
    Ldl<double> factor(size_);
    factor.factor(masked.data());
    factor.forward(x.data());
    factor.backward(x.data());
  }

  /// One Newton step in all coordinates but `held`, backtracking until it lowers the cost.
  void newton_step(Minimum& at, int held) const {
    Point step(size_);
    std::vector<bool> free(size_);
    for (int i = 0; i < size_; ++i) {
      if (i == held) continue;
      const double up = std::min(0.1 * steps_[i], 1 - at.point[i]);
      const double down = std::min(0.1 * steps_[i], at.point[i]);
      step[i] = (cost_(moved(at.point, i, -down)) - cost_(moved(at.point, i, up))) / (up + down);
      free[i] = std::isfinite(step[i]) && (step[i] > 0 ? up : down) > 0;
    }
    if (std::ranges::count(free, true) == 0) return;
    solve(free, step);
    for (const double length : {1.0, 0.3, 0.05}) {
      Point point = at.point;
      for (int i = 0; i < size_; ++i) point[i] = std::clamp(point[i] + length * step[i], 0.0, 1.0);
      if (const double cost = cost_(point); cost < at.cost) {
        at = {point, cost};
        return;
      }
    }
  }

  /// A level that is too small to matter has no slope, and may yet matter once another has moved.
  /// So each flat coordinate is searched along its whole length: on a grid, then by halving steps.
  void scan_flat(Minimum& at, int held) const {
    constexpr int points = 12;
    for (int j = 0; j < size_; ++j) {
      if (j == held || !flat_[j]) continue;
      const auto consider = [&](double coordinate) {
        Point point = at.point;
        point[j] = std::clamp(coordinate, 0.0, 1.0);
        if (const double cost = cost_(point); cost < at.cost - 1e-6) at = {point, cost};
      };
      for (int i = 0; i <= points; ++i) consider(double(i) / points);
      for (int halving = 1; halving <= 6; ++halving) {
        const double centre = at.point[j];
        for (const double side : {-1, 1}) consider(centre + std::ldexp(side / points, -halving));
      }
    }
  }

  /// Solves sqrt(2 rise) = `critical_root` along coordinate i. That root is nearly linear in the
  /// distance, so this extrapolates until it has a bracket, and then uses false position, kept off
  /// the bracket's ends. The other coordinates first follow column i of H^-1, as for a quadratic.
  double confidence_limit(int i, double sign) {
    constexpr int most_rounds = 30;
    constexpr int most_extrapolations = 6;  // After these it strides over a plateau.
    constexpr double most_growth = 3;       // Of the distance, in a round.
    constexpr double longest_first_probe = 0.1;
    constexpr double least_rise_to_scan = 0.5;  // Within one standard error, Newton's steps do.
    constexpr double root_tolerance = 0.01;
    Point direction(size_);
    direction[i] = 1;
    solve(std::vector(size_, true), direction);
    if (!(direction[i] > 0)) direction = moved(Point(size_), i, 1);
    const double room = sign > 0 ? 1 - best_.point[i] : best_.point[i];
    double distance =
        std::min({critical_root * std::sqrt(direction[i]), room, longest_first_probe});
    Minimum inner = best_;
    double inner_root = 0;
    double outer = INFINITY;
    double outer_root = INFINITY;
    for (int round = 0; round < most_rounds; ++round) {
      Minimum at = inner;
      const double move = best_.point[i] + sign * distance - inner.point[i];
      for (int j = 0; j < size_; ++j)
        at.point[j] = std::clamp(at.point[j] + move * direction[j] / direction[i], 0.0, 1.0);
      at.cost = cost_(at.point);
      // Far from the minimum its curvature may mislead, so the others are also tried where they
      // were.
      if (const Point still = moved(inner.point, i, move); size_ > 1) {
        if (const double cost = cost_(still); cost < at.cost) at = {still, cost};
      }
      for (int step = 0; step < 6; ++step) {
        const double before = at.cost;
        newton_step(at, i);
        if (at.cost - best_.cost > least_rise_to_scan) scan_flat(at, i);
        if (!(before - at.cost > negligible_gain)) break;
      }
      if (at.cost < lowest_seen_.cost) lowest_seen_ = at;
      const double root = std::sqrt(2 * std::max(at.cost - best_.cost, 0.0));
      if (std::abs(root - critical_root) < root_tolerance) return at.point[i];
      if (root < critical_root) {
        if (distance >= room) return NAN;
        inner = at;
        inner_root = root;
      } else {
        outer = distance;
        outer_root = root;
      }
      const double near = std::abs(inner.point[i] - best_.point[i]);
      const double share = std::isfinite(outer_root)
                               ? (critical_root - inner_root) / (outer_root - inner_root)
                               : 0.5;
      const double growth = round < most_extrapolations
                                ? std::min(1.05 * critical_root / std::max(root, 1e-9), most_growth)
                                : most_growth;
      distance = std::isfinite(outer) ? near + std::clamp(share, 0.1, 0.9) * (outer - near)
                                      : std::min(room, distance * growth);
    }
    return std::isfinite(outer) ? best_.point[i] + sign * outer : NAN;
  }

  const CostFunction& cost_;
  Minimum best_;
  Minimum lowest_seen_;  ///< On the profiles about `best_`.
  int size_;
  Point steps_;
  Point hessian_;           ///< The lower triangle of the Hessian.
  std::vector<bool> flat_;  ///< Per coordinate: whether the cost levels off along it.
};

}  // namespace

Profile profile_minimum(const CostFunction& cost, const Minimum& near) {
  return Profiler(cost, near).run();
}

}  // namespace kalmark::detail
