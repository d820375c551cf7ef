// A model of your own, written once and generic in its scalar. Kalmark takes its exact derivatives.
//
//   kalmark::Model pendulum = kalmark::Model::continuous(
//       {{.name = "angle", .guess = 1.6, .sigma = 0.3, .truth = 1.5},
//        {.name = "speed", .guess = 0.0, .sigma = 0.3, .truth = 0.0, .process_noise = 0.01}},
//       {{.name = "x", .sigma = 0.1}},
//       [](const auto& x, const auto& /*clock*/) { return std::vector{x[1], -9.81 * sin(x[0])}; },
//       [](const auto& x, const auto& /*clock*/) { return std::vector{sin(x[0])}; });
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "kalmark/expr.hpp"

namespace kalmark {

struct State {
  std::string name;
  double guess = 0;  ///< The prior's mean.
  double sigma = 1;  ///< The prior's standard deviation.
                     /// At frame 0. Left out, it is drawn from the prior in each trial.
  std::optional<double> truth{};
  double process_noise = 0;  ///< A spectral density if continuous, a variance per step if discrete.
  bool angle = false;        ///< Whether it wraps at pi.
};

struct Measurement {
  std::string name;
  double sigma = 1;
  bool angle = false;
};

/// The time and the frame number of the state that a function is given, and the step's length.
template <class T>
struct Clock {
  T t;
  T dt;
  T k;
};

class Model {
 public:
  using Function = std::function<std::vector<Expr>(const std::vector<Expr>&, const Clock<Expr>&)>;

  /// `rate` returns each state's time derivative, and `measure` each measurement without noise.
  static Model continuous(std::vector<State> states, std::vector<Measurement> measurements,
                          Function rate, Function measure) {
    return {std::move(states), std::move(measurements), std::move(rate), std::move(measure), true};
  }

  /// `next` returns the state at the next frame.
  static Model discrete(std::vector<State> states, std::vector<Measurement> measurements,
                        Function next, Function measure) {
    return {std::move(states), std::move(measurements), std::move(next), std::move(measure), false};
  }

  std::vector<State> states;
  std::vector<Measurement> measurements;
  Function plant;
  Function measure;
  bool is_continuous = false;
};

}  // namespace kalmark
