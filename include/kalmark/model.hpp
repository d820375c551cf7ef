// A model of your own, written once and generic in its scalar. Kalmark takes its exact derivatives.
//
//   kalmark::Model pendulum = kalmark::Model::continuous(
//       {{.name = "angle", .guess = 1.6, .sigma = 0.3, .truth = 1.5},
//        {.name = "speed", .guess = 0.0, .sigma = 0.3, .truth = 0.0, .process_noise = 0.01}},
//       {{.name = "x", .sigma = 0.1}},
//       [](const auto& x, const auto& /*clock*/) { return std::vector{x[1], -9.81 * sin(x[0])}; },
//       [](const auto& x, const auto& /*clock*/) { return std::vector{sin(x[0])}; });
#pragma once

#include <array>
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
  bool angle = false;        ///< Whether it wraps at pi, or at 180 if its unit is "deg".
  std::string unit{};        ///< A label.
  /// If not 0, it is a vector of so many, NAME_x and so on, which follow each other in the state.
  /// `Model::settings` gives them different values.
  int size = 0;
};

struct Measurement {
  std::string name;
  double sigma = 1;
  bool angle = false;
  int every = 1;  ///< In a simulation it comes in every so many frames, from `first_frame` on.
  int first_frame = 0;
  std::string unit{};
  int size = 0;
  /// A measured attitude. The model's function gives the nine entries of its matrix, by rows, and a
  /// filter takes its rotation vector. `sigma` is in radians, about each body axis.
  bool rotation = false;
};

/// A known signal, held over each step. The filters get it with noise of `sigma`.
struct Input {
  std::string name;
  double sigma = 0;
  std::string unit{};
  int size = 0;
};

/// White noise, drawn once a frame.
struct Disturbance {
  std::string name;
  double sigma = 1;
  int size = 0;
};

/// A number that a tuned copy may believe otherwise, and that a log can be fitted in.
struct Constant {
  std::string name;
  double value = 0;
  std::vector<double> components{};  ///< In place of the value, for a vector.
};

/// An attitude: a unit quaternion, Hamilton's with the scalar last, from body to world. Its error
/// is a rotation vector in body axes.
struct Rotation {
  std::string name;
  std::array<double, 4> guess{0, 0, 0, 1};
  double sigma = 1;  ///< In radians, about each axis.
  std::optional<std::array<double, 4>> truth{};
  double process_noise = 0;  ///< A spectral density.
};

/// The time and the frame number of the state that a function is given, and the step's length. Then
/// whatever else the model has, in its order.
template <class T>
struct Clock {
  T t;
  T dt;
  T k;
  std::vector<T> inputs{};
  std::vector<T> disturbances{};
  std::vector<T> constants{};
  std::vector<std::array<T, 9>> rotations{};  ///< Body-to-world matrices, by rows.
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
  Function plant;  ///< For each state; then each rotation's angular velocity, in body axes.
  Function measure;
  bool is_continuous = false;

  std::vector<Input> inputs{};
  Function input_values{};  ///< What they are in a simulation.
  std::vector<Disturbance> disturbances{};
  std::vector<Constant> constants{};
  std::vector<Rotation> rotations{};
  /// Lists of rows, or empty. The first two are over the states and then the rotations' errors.
  std::vector<std::vector<double>> prior_covariance{};    ///< In place of their sigmas.
  std::vector<std::vector<double>> process_covariance{};  ///< Added in each step, if discrete.
  std::vector<std::vector<double>> correlation{};         ///< Of the measurements' noise.
  /// What the truth does, where that is not what the filters believe.
  Function true_plant{};
  Function true_measure{};
  /// For each measured number, and thrice for a rotation: a simulation takes it where this is not
  /// 0.
  Function when{};
  /// Scenario keys, such as "state.p.guess=[0, 0, 10]". An experiment's own come after them.
  std::vector<std::string> settings{};
};

}  // namespace kalmark
