#pragma once

// A model that a user writes, as equations in a scenario file or in C++, before it is traced.

#include "core/model/problem.hpp"
#include "kalmark/model.hpp"
#include "scenarios/equations/log_columns.hpp"
#include "scenarios/tunable.hpp"

namespace kalmark::detail {

/// All that an equation may read.
struct Operands {
  Exprs state;  ///< The states, then the rotations' quaternions.
  Exprs inputs;
  Exprs disturbances;
  Expr t;
  Expr dt;
  Expr k;
};

using Formulas = std::function<Exprs(const Operands&)>;

/// What the filters believe, or what the truth does.
struct Laws {
  Formulas plant;          ///< Per entry of the error: a rate, a next value or an angular velocity.
  Formulas process_noise;  ///< Likewise.
  Formulas measure;
  Formulas sigmas;
};

struct Equations {
  /// The frames in which a measurement comes.
  struct Pace {
    int every = 1;
    int first_frame = 0;

    bool includes(int k) const { return k >= first_frame && (k - first_frame) % every == 0; }
  };

  /// A number or a rotation.
  struct Part {
    std::string name;
    const StateKind* kind = &real_state;
    std::string group{};  ///< The vector that it belongs to, or else itself.
    std::string unit{};
  };

  std::vector<Part> states;  ///< The rotations come last.
  Prior prior;
  Prior true_start;  ///< The law of the first true state.
  bool is_continuous = false;
  std::vector<Channel> channels;
  std::vector<Pace> paces;
  Texts inputs;
  Texts disturbances;
  LogColumns columns;

  Laws believed;
  Laws truth;
  bool truth_differs = false;
  Formulas conditions;  ///< Per channel, its `when`. Null if no measurement has one.
  bool conditions_vary_with_path = false;
  Formulas input_values;
  Texts inputs_without_value;  ///< They are zero there, which does for a log and for `export`.
  bool inputs_vary_with_path = false;
  Formulas input_sigmas;
  Formulas disturbance_sigmas;
  /// Where steps are split, and otherwise null: factors on the sigmas of the disturbances and then
  /// the inputs, as far as the plant feels them. See step_shares.hpp.
  Formulas step_factors;
  Formulas true_input_factors;  ///< Likewise, on the noise that a simulation gives each input.
  Formulas process_covariance;  ///< By rows. Empty if there is none.
  Correlation correlation;      ///< Of the measurements' noise.

  std::string origin;  ///< For errors that tracing finds.
  std::vector<Tunable> tunables;
  Texts warnings;

  Manifold space() const;
};

/// The tables that hold a model's states, measurements and so on.
inline constexpr std::array equation_tables{"state",       "rotation",  "measurement", "input",
                                            "disturbance", "constants", "definitions"};

/// Reads those from `tables`, and the matrices from `settings`. `code` may be null, and otherwise
/// gives the equations that the tables leave out. A `when` counts only if it is `simulated`.
Equations read_equations(Section& tables, Section& settings, const kalmark::Model* code,
                         bool simulated);

/// Checks a model in C++, and gives all but its functions as a scenario's tables. Messages about
/// their values name `origin`.
Value describe_model(const kalmark::Model& model, const std::string& origin);

}  // namespace kalmark::detail
