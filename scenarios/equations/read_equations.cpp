// Reads [[state]], [[measurement]] and the other tables of a model into `Equations`:
//   x' = f(x, u, d, t) + w  or  x[k+1] = f(x[k], u, d, t) + w,   z = h(x, u, d, t) + v,
// with inputs u and disturbances d. A key `true_KEY` gives the truth another law than the filters'.
// A vector becomes its components here, so that nothing later knows of one.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "scenarios/equations/read_measurements.hpp"
#include "scenarios/read_geometry.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

/// A `sigma` beside `prior.covariance` is warned of if their variances differ by over this share.
constexpr double variance_mismatch = 0.01;

const std::string process_scale = "model.process_noise_scale";

class EquationReader {
  using Kind = Tunable::Kind;

 public:
  EquationReader(Section& tables, Section& settings, const kalmark::Model* code)
      : tables_(tables), settings_(settings), laws_(code, equations_) {
    states_ = declare("state", limits::states, Uses::state);
    for (Section* table : tables.sections("rotation", limits::states / 4)) {
      Entry& entry = rotations_.emplace_back(*table, "rotation", rotations_.size(), vocabulary());
      entry.shape = Shape::vector(3);
      vocabulary().add_rotation(*table, entry.name);
    }
    if (states_.empty() && rotations_.empty())
      tables.text("state", Section::required, "at least one [[state]]");
    if (!tables.has("measurement") || tables.peek("measurement")->items.empty())
      tables.text("measurement", Section::required, "at least one [[measurement]]");
    inputs_ = declare("input", limits::states, Uses::input);
    disturbances_ = declare("disturbance", limits::states, Uses::disturbance);
    vocabulary().read_definitions(tables);
    equations_.origin = tables.peek("measurement")->origin;
    equations_.origin.resize(std::min(equations_.origin.rfind(':'), equations_.origin.size()));
    // Rotations alone are taken to turn continuously, unless their noise is given per step.
    equations_.is_continuous = code != nullptr ? code->is_continuous
                               : states_.empty()
                                   ? !settings.section("model").has("process_covariance")
                                   : std::ranges::none_of(states_, [](const Entry& state) {
                                       return state.table.has("next");
                                     });
  }

  Equations read(bool simulated) {
    prior_covariance_ =
        laws_.read_covariance(settings_.section("prior"), "covariance", dimension(),
                              "the prior's, over the states and the rotations' errors");
    for (const Entry& state : states_) read_state(state);
    for (const Entry& rotation : rotations_) read_rotation(rotation);
    for (const Entry& rotation : rotations_) {
      for (const char* entry : {"_qx", "_qy", "_qz", "_qw", "_w"})
        equations_.columns.references.push_back(
            {rotation.name + entry, "true_" + rotation.name + entry});
    }
    equations_.prior.correlation = equations_.true_start.correlation =
        Correlation(prior_covariance_);
    laws_.finish(plant_, &Laws::plant, &Model::plant, &Model::true_plant);
    laws_.finish(noise_, &Laws::process_noise);
    read_measurements(tables_, settings_, simulated, laws_, equations_);
    read_inputs();
    read_disturbances();
    read_process_covariance();
    read_log_keys(settings_.section("log"), equations_.columns);
    equations_.tunables = laws_.tunables.finish();
    return equations_;
  }

 private:
  Vocabulary& vocabulary() { return *laws_.vocabulary; }

  /// Gives their names to the vocabulary. Together they have no more than `most` components.
  std::vector<Entry> declare(const std::string& kind, int most, unsigned use) {
    std::vector<Entry> entries;
    int components = 0;
    for (Section* table : tables_.sections(kind, most)) {
      Entry& entry = entries.emplace_back(*table, kind, entries.size(), vocabulary());
      entry.read_size(most);
      if ((components += entry.shape.size()) > most)
        table->fail("size",
                    fmt::format("takes the {}s past the limit of {}. Use fewer.", kind, most));
      vocabulary().add(*table, entry.name, entry.shape, use);
    }
    return entries;
  }

  int dimension() const {
    int size = 3 * static_cast<int>(rotations_.size());
    for (const Entry& state : states_) size += state.shape.size();
    return size;
  }

  /// The prior's variances and the process noise, of a state or a rotation. A component that has a
  /// `truth` does not vary between trials.
  void read_uncertainty(const Entry& entry, const FormulaList& truth, Kind noise) {
    Numbers sigmas;
    if (prior_covariance_.empty() || entry.table.has("sigma"))
      sigmas = entry.constants("sigma", Sign::non_negative, "the prior's standard deviation");
    if (prior_covariance_.empty()) {
      laws_.tunables.add_prior(entry, {entry.key + ".sigma", Kind::deviation, sigmas});
    } else {
      laws_.tunables.add_once({"prior.scale", Kind::variance, {1}});
    }
    Numbers& variances = equations_.prior.variance;
    for (int i = 0; i < entry.shape.size(); ++i) {
      const int place = static_cast<int>(variances.size());
      const double own = sigmas.empty() ? NAN : sigmas[i] * sigmas[i];
      variances.push_back(prior_covariance_.empty() ? own : prior_covariance_[place][place]);
      equations_.true_start.variance.push_back(truth[i] ? 0 : variances.back());
      if (laws_.code == nullptr && !warned_of_sigma_ &&
          std::abs(own - variances.back()) > variance_mismatch * variances.back()) {
        warned_of_sigma_ = true;
        equations_.warnings.push_back(
            fmt::format("'prior.covariance' holds in place of '{}sigma', which differs from it. "
                        "Leave the sigmas out.",
                        entry.table.path()));
      }
    }
    const double widest = std::ranges::max(std::span(variances).last(entry.shape.size()));
    laws_.tunables.add_level(entry, {entry.key + ".process_noise", noise, {}, widest},
                             laws_.read_level(entry, "process_noise", 0,
                                              "a density with rate, a variance with next", noise_),
                             process_scale);
  }

  void read_state(const Entry& state) {
    const bool continuous = equations_.is_continuous;
    for (const std::string prefix : {"", "true_"}) {
      const std::string other = prefix + (continuous ? "next" : "rate");
      if (state.table.has(other))
        state.table.fail(
            other,
            fmt::format(
                "cannot stand beside '{}'. Give every state a 'rate', or every state a 'next'.",
                continuous ? "rate" : "next"));
    }
    laws_.read_equation(state, continuous ? "rate" : "next", state.shape, true,
                        continuous ? "its time derivative" : "its value at the next frame", plant_);
    const FormulaList truth = state.given("truth", state.shape, {}, "at frame 0");
    const Numbers guess = state.constants("guess", Sign::any, "the prior's mean");
    if (state.shape.rank() > 0)
      laws_.tunables.add_prior(
          state, {state.key + ".guess", Kind::variance, guess, 0, false, false, true});
    read_uncertainty(state, truth, continuous ? Kind::noise_per_time : Kind::noise_per_step);
    const std::vector<Unit> units = state.units();
    const Texts names = state.names();
    Texts headings = names;
    for (std::string& heading : headings) heading.insert(0, "true_");
    std::ranges::copy(state.signals(names, "true_column", headings, units),
                      std::back_inserter(equations_.columns.references));
    for (std::size_t i = 0; i < names.size(); ++i) {
      equations_.prior.mean.push_back(guess[i]);
      const std::optional<Formula>& fixed = truth[i];
      equations_.true_start.mean.push_back(fixed ? vocabulary().value_of(*fixed) : guess[i]);
      equations_.states.push_back(
          {names[i], &kind_with_turn(units[i].turn), state.name, units[i].label});
    }
  }

  static Numbers read_quaternion(Entry rotation, const std::string& key, const std::string& help) {
    rotation.shape = Shape::vector(4);
    Numbers q = rotation.constants(key, Sign::any, help + ", as a quaternion [x, y, z, w]", false);
    require_nonzero_quaternion(rotation.table, key, q);
    const double length = std::hypot(std::hypot(q[0], q[1]), q[2], q[3]);
    for (double& entry : q) entry /= length;
    return q;
  }

  void read_rotation(const Entry& rotation) {
    laws_.read_equation(rotation, "rate", rotation.shape, false,
                        "the angular velocity in body axes", plant_);
    const Numbers guess = rotation.table.has("guess")
                              ? read_quaternion(rotation, "guess", "the prior's mean")
                              : Numbers{0, 0, 0, 1};
    const bool is_fixed = rotation.table.has("truth");
    std::ranges::copy(guess, std::back_inserter(equations_.prior.mean));
    std::ranges::copy(is_fixed ? read_quaternion(rotation, "truth", "at frame 0") : guess,
                      std::back_inserter(equations_.true_start.mean));
    read_uncertainty(rotation, is_fixed ? FormulaList(3, Formula{Expression(0)}) : FormulaList(3),
                     Kind::noise_per_time);
    equations_.states.push_back({rotation.name, &rotation_state, rotation.name, "rad"});
    for (const std::string& axis : rotation.names())
      equations_.columns.references.push_back({axis, "true_" + axis, "rad"});
  }

  void read_input_columns(const Entry& input) {
    const Texts names = input.names();
    std::vector<Signal> signals = input.signals(names, "column", names);
    input.read_calibration(signals);
    const Texts units = input.texts("unit", "a label");
    const std::vector<bool> increments =
        input.table.has("increment")
            ? input.flags("increment", "a cell is the total since the one before")
            : std::vector<bool>(names.size());
    const std::vector<bool> holds =
        input.table.has("hold") ? input.flags("hold", "a measurement may read its last value")
                                : std::vector<bool>();
    for (std::size_t i = 0; i < names.size(); ++i) {
      signals[i].unit = units[i];
      signals[i].is_increment = increments[i];
      if (!holds.empty()) signals[i].is_held = holds[i];
      equations_.inputs.push_back(names[i]);
      equations_.columns.inputs.push_back(signals[i]);
    }
  }

  void read_inputs() {
    FormulaList values;
    FormulaList sigmas;
    const bool coded = laws_.code != nullptr && laws_.code->input_values;
    for (const Entry& input : inputs_) {
      const KeyRule rule{Uses::all & ~Uses::input};
      const std::string help = "what it is in a simulation";
      const Texts names = input.names();
      auto name = names.begin();
      for (const std::optional<Formula>& value : input.given("value", input.shape, rule, help)) {
        values.push_back(value || coded ? value : Formula{Expression(0)});
        if (!value && !coded) equations_.inputs_without_value.push_back(*name);
        ++name;
        equations_.inputs_vary_with_path =
            equations_.inputs_vary_with_path || !value || value->uses > Uses::clock;
      }
      const std::vector<Formula> levels =
          input.formulas("sigma", {Uses::signals, Sign::non_negative, 0},
                         "of the noise that the filters get it with");
      sigmas.insert(sigmas.end(), levels.begin(), levels.end());
      laws_.tunables.add_level(input, {input.key + ".sigma", Kind::deviation, {}}, levels,
                               process_scale);
      read_input_columns(input);
    }
    equations_.input_values = laws_.gather(values, &Model::input_values);
    equations_.input_sigmas = laws_.gather(sigmas);
  }

  void read_disturbances() {
    FormulaList sigmas;
    for (const Entry& disturbance : disturbances_) {
      const std::vector<Formula> levels = disturbance.formulas(
          "sigma", {Uses::clock | Uses::state, Sign::non_negative}, "of each frame's draw");
      sigmas.insert(sigmas.end(), levels.begin(), levels.end());
      laws_.tunables.add_level(disturbance, {disturbance.key + ".sigma", Kind::deviation, {}},
                               levels, process_scale);
      std::ranges::copy(disturbance.names(), std::back_inserter(equations_.disturbances));
    }
    equations_.disturbance_sigmas = laws_.gather(sigmas);
  }

  void read_process_covariance() {
    Section& table = settings_.section("model");
    const std::vector<Formula> entries =
        laws_.read_matrix(table, "process_covariance", dimension(), Uses::signals,
                          "added in each step, over the states and the rotations' errors");
    equations_.process_covariance = laws_.gather({entries.begin(), entries.end()});
    if (entries.empty()) return;
    if (equations_.is_continuous) {
      table.fail(
          "process_covariance",
          "is per step, and this model has rates. Give its states 'next', or 'process_noise', "
          "or write noise that they share as a [[disturbance]].");
    }
    laws_.tunables.add_level({"", Kind::variance, {}}, entries, process_scale);
  }

  Section& tables_;
  Section& settings_;
  Equations equations_;
  LawReader laws_;
  std::vector<Entry> states_;
  std::vector<Entry> rotations_;
  std::vector<Entry> inputs_;
  std::vector<Entry> disturbances_;
  Matrix prior_covariance_;
  bool warned_of_sigma_ = false;  ///< That one differs from `prior_covariance_`.
  BelievedAndTrue plant_;
  BelievedAndTrue noise_;
};

}  // namespace

Manifold Equations::space() const {
  Manifold manifold;
  for (const Part& part : states) manifold.add(*part.kind);
  return manifold;
}

Equations read_equations(Section& tables, Section& settings, const kalmark::Model* code,
                         bool simulated) {
  return EquationReader(tables, settings, code).read(simulated);
}

}  // namespace kalmark::detail
