// Reads [[state]], [[measurement]] and the other tables of a model into `Equations`:
//   x' = f(x, u, d, t) + w  or  x[k+1] = f(x[k], u, d, t) + w,   z = h(x, u, d, t) + v,
// with inputs u and disturbances d. A key `true_KEY` gives the truth another law than the filters'.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/math/linear_algebra.hpp"
#include "scenarios/equations/tunables.hpp"
#include "scenarios/read_geometry.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

using FormulaList = std::vector<std::optional<Formula>>;
using Kind = Tunable::Kind;

/// A `sigma` beside `prior.covariance` is warned of if their variances differ by over this share.
constexpr double variance_mismatch = 0.01;
/// What rounding may leave in an expression that should come to a whole number.
constexpr double whole_number_slack = 1e-9;

const std::string process_scale = "model.process_noise_scale";

/// By its number, where a key could not hold its name.
std::string key_of(const std::string& table, const std::string& name, std::size_t index) {
  return table + "." + (Expression::is_free_name(name) ? name : std::to_string(index + 1));
}

/// The formulas of one law, as the filters believe it and as the truth has it.
struct BelievedAndTrue {
  FormulaList believed;
  FormulaList truth;
};

class EquationReader {
 public:
  EquationReader(Section& tables, Section& settings, const kalmark::Model* code)
      : settings_(settings),
        code_(code),
        vocabulary_(std::make_shared<Vocabulary>(code != nullptr)),
        tunables_(*vocabulary_),
        states_(tables.sections("state", limits::states)),
        rotations_(tables.sections("rotation", limits::states / 4)),
        measurements_(tables.sections("measurement", limits::measurements)),
        inputs_(tables.sections("input", limits::states)),
        disturbances_(tables.sections("disturbance", limits::states)) {
    if (states_.empty() && rotations_.empty())
      tables.text("state", Section::required, "at least one [[state]]");
    if (measurements_.empty())
      tables.text("measurement", Section::required, "at least one [[measurement]]");
    for (Section* table : states_)
      equations_.states.emplace_back(vocabulary_->add(*table, Uses::state), &real_state);
    for (Section* table : rotations_)
      equations_.states.emplace_back(vocabulary_->add_rotation(*table), &rotation_state);
    for (Section* table : inputs_)
      equations_.inputs.push_back(vocabulary_->add(*table, Uses::input));
    for (Section* table : disturbances_)
      equations_.disturbances.push_back(vocabulary_->add(*table, Uses::disturbance));
    vocabulary_->read_definitions(tables);
    equations_.origin = tables.peek("measurement")->origin;
    equations_.origin.resize(std::min(equations_.origin.rfind(':'), equations_.origin.size()));
    // Rotations alone are taken to turn continuously, unless their noise is given per step.
    equations_.is_continuous =
        code != nullptr ? code->is_continuous
        : states_.empty()
            ? !settings.section("model").has("process_covariance")
            : std::ranges::none_of(states_, [](Section* state) { return state->has("next"); });
  }

  Equations read(bool simulated) {
    prior_covariance_ =
        read_constant_matrix(settings_.section("prior"), "covariance", dimension(),
                             "the prior's, over the states and the rotations' errors");
    for (std::size_t i = 0; i < states_.size(); ++i) read_state(*states_[i], equations_.states[i]);
    for (std::size_t i = 0; i < rotations_.size(); ++i)
      read_rotation(*rotations_[i], equations_.states[states_.size() + i].first);
    for (const auto& [name, kind] : std::span(equations_.states).subspan(states_.size())) {
      for (const char* entry : {"_qx", "_qy", "_qz", "_qw", "_w"}) add_reference(name + entry);
    }
    equations_.prior.correlation = equations_.true_start.correlation =
        Correlation(prior_covariance_);
    for (Section* table : measurements_) read_measurement(*table);
    read_inputs(simulated);
    read_disturbances();
    read_process_covariance();
    read_correlation();
    if (Section& log = settings_.section("log"); log.has("time_column"))
      equations_.columns.time = log.text("time_column", "", "its heading, if not a usual one");

    const kalmark::Model none;
    const kalmark::Model& code = code_ != nullptr ? *code_ : none;
    equations_.believed = {gather(plant_.believed, code.plant), gather(noise_.believed),
                           gather(measure_.believed, code.measure), gather(sigmas_.believed)};
    equations_.truth = {
        gather(plant_.truth, code.true_plant ? code.true_plant : code.plant), gather(noise_.truth),
        gather(measure_.truth, code.true_measure ? code.true_measure : code.measure),
        gather(sigmas_.truth)};
    equations_.truth_differs = equations_.truth_differs || code.true_plant || code.true_measure;
    equations_.tunables = tunables_.finish();
    return equations_;
  }

 private:
  int dimension() const { return static_cast<int>(states_.size() + 3 * rotations_.size()); }

  Formulas gather(const FormulaList& formulas, const kalmark::Model::Function& code = {}) const {
    return Vocabulary::gather(vocabulary_, formulas, code_, code);
  }

  /// One entry of a law, or three for a rotation.
  std::vector<Formula> read_entries(Section& table, const std::string& key, int count,
                                    bool is_level, std::optional<double> fallback,
                                    const std::string& help) const {
    const Sign sign = is_level ? Sign::non_negative : Sign::any;
    const unsigned allowed = is_level ? Uses::signals : Uses::all;
    if (count == 1) return {vocabulary_->read(table, key, fallback, sign, allowed, help)};
    return vocabulary_->read_list(table, key, count, is_level, fallback, sign, allowed, help);
  }

  /// Appends `key` and `true_KEY`, and returns the first. An equation that is left to the code is
  /// empty.
  std::vector<Formula> read_law(Section& table, const std::string& key, int count, bool is_level,
                                std::optional<double> fallback, const std::string& help,
                                BelievedAndTrue& law) {
    std::vector<Formula> believed;
    if (is_level || code_ == nullptr || table.has(key))
      believed = read_entries(table, key, count, is_level, fallback, help);
    std::vector<Formula> truth = believed;
    if (table.has("true_" + key)) {
      truth = read_entries(table, "true_" + key, count, is_level, fallback, "what the truth has");
      equations_.truth_differs = true;
    }
    for (int i = 0; i < count; ++i) {
      law.believed.push_back(believed.empty() ? std::nullopt : std::optional(believed[i]));
      law.truth.push_back(truth.empty() ? std::nullopt : std::optional(truth[i]));
      if (!is_level && !believed.empty()) tunables_.add_equation(believed[i]);
    }
    return believed;
  }

  Numbers read_constants(Section& table, const std::string& key, int count, bool one_serves,
                         Sign sign, const std::string& help) const {
    if (count == 1)
      return {
          vocabulary_->value_of(vocabulary_->read(table, key, Section::required, sign, 0, help))};
    Numbers values;
    for (const Formula& formula :
         vocabulary_->read_list(table, key, count, one_serves, Section::required, sign, 0, help))
      values.push_back(vocabulary_->value_of(formula));
    return values;
  }

  Matrix read_constant_matrix(Section& table, const std::string& key, int size,
                              const std::string& help) const {
    const std::vector<Formula> formulas = vocabulary_->read_matrix(table, key, size, 0, help);
    if (formulas.empty()) return {};
    Matrix matrix(size, size);
    std::ranges::transform(formulas, matrix.cells().begin(),
                           [&](const Formula& formula) { return vocabulary_->value_of(formula); });
    if (!is_covariance(matrix))
      table.fail(key, "is not symmetric and positive semi-definite. Check its entries.");
    return matrix;
  }

  /// The prior's variances and the process noise, of a state or a rotation.
  void read_uncertainty(Section& table, const std::string& key, int count, bool is_fixed,
                        Kind noise) {
    Numbers sigmas;
    if (prior_covariance_.empty() || table.has("sigma"))
      sigmas = read_constants(table, "sigma", count, true, Sign::non_negative,
                              "the prior's standard deviation");
    if (prior_covariance_.empty()) {
      tunables_.add_prior(key + ".sigma", Kind::deviation, sigmas);
    } else {
      tunables_.add_prior("prior.scale", Kind::variance, {1});
    }
    Numbers& variances = equations_.prior.variance;
    for (int i = 0; i < count; ++i) {
      const int entry = static_cast<int>(variances.size());
      const double own = sigmas.empty() ? NAN : sigmas[i] * sigmas[i];
      variances.push_back(prior_covariance_.empty() ? own : prior_covariance_[entry][entry]);
      equations_.true_start.variance.push_back(is_fixed ? 0 : variances.back());
      if (code_ == nullptr && !warned_of_sigma_ &&
          std::abs(own - variances.back()) > variance_mismatch * variances.back()) {
        warned_of_sigma_ = true;
        equations_.warnings.push_back(
            fmt::format("'prior.covariance' holds in place of '{}sigma', which differs from it. "
                        "Leave the sigmas out.",
                        table.path()));
      }
    }
    const std::vector<Formula> levels =
        read_law(table, "process_noise", count, true, 0,
                 "a density with rate, a variance with next", noise_);
    tunables_.add_level({key + ".process_noise", noise, {}, variances.back()}, levels,
                        process_scale);
  }

  void read_state(Section& table, std::pair<std::string, const StateKind*>& state) {
    for (const std::string prefix : {"", "true_"}) {
      const std::string other = prefix + (equations_.is_continuous ? "next" : "rate");
      if (table.has(other))
        table.fail(
            other,
            fmt::format(
                "cannot stand beside '{}'. Give every state a 'rate', or every state a 'next'.",
                equations_.is_continuous ? "rate" : "next"));
    }
    read_law(table, equations_.is_continuous ? "rate" : "next", 1, false, Section::required,
             equations_.is_continuous ? "its time derivative" : "its value at the next frame",
             plant_);
    const bool is_fixed = table.has("truth");
    const double truth =
        is_fixed ? read_constants(table, "truth", 1, false, Sign::any, "at frame 0")[0] : 0;
    equations_.prior.mean.push_back(
        read_constants(table, "guess", 1, false, Sign::any, "the prior's mean")[0]);
    equations_.true_start.mean.push_back(is_fixed ? truth : equations_.prior.mean.back());
    read_uncertainty(table, key_of("state", state.first, equations_.prior.variance.size()), 1,
                     is_fixed,
                     equations_.is_continuous ? Kind::noise_per_time : Kind::noise_per_step);
    if (table.boolean("angle", false, "")) state.second = &angle_state;
    add_reference(state.first);
    equations_.columns.references.back() =
        read_heading(table, "true_column", equations_.columns.references.back());
  }

  Numbers read_quaternion(Section& table, const std::string& key, const std::string& help) const {
    Numbers q =
        read_constants(table, key, 4, false, Sign::any, help + ", as a quaternion [x, y, z, w]");
    require_nonzero_quaternion(table, key, q);
    const double length = std::hypot(std::hypot(q[0], q[1]), q[2], q[3]);
    for (double& entry : q) entry /= length;
    return q;
  }

  void read_rotation(Section& table, const std::string& name) {
    read_law(table, "rate", 3, false, Section::required, "the angular velocity in body axes",
             plant_);
    const Numbers guess = table.has("guess") ? read_quaternion(table, "guess", "the prior's mean")
                                             : Numbers{0, 0, 0, 1};
    const bool is_fixed = table.has("truth");
    std::ranges::copy(guess, std::back_inserter(equations_.prior.mean));
    std::ranges::copy(is_fixed ? read_quaternion(table, "truth", "at frame 0") : guess,
                      std::back_inserter(equations_.true_start.mean));
    read_uncertainty(table, "rotation." + name, 3, is_fixed, Kind::noise_per_time);
    for (const char axis : {'x', 'y', 'z'}) add_reference(name + '_' + axis);
  }

  void add_reference(const std::string& name) {
    equations_.columns.reference_names.push_back(name);
    equations_.columns.references.push_back("true_" + name);
  }

  static std::string read_heading(Section& table, const std::string& key,
                                  const std::string& usual) {
    return table.has(key) ? table.text(key, usual, "its heading in a log") : usual;
  }

  /// By default the least.
  int read_frames(Section& table, const std::string& key, int least,
                  const std::string& help) const {
    if (!table.has(key)) return least;
    const double value = read_constants(table, key, 1, false, Sign::any, help)[0];
    if (std::abs(value - std::round(value)) > whole_number_slack || value < least - 0.5 ||
        value > limits::frames)
      table.fail(key, fmt::format("comes to {}. Use a whole number from {} to the limit of {}.",
                                  value, least, limits::frames));
    return static_cast<int>(std::round(value));
  }

  void read_measurement(Section& table) {
    const std::string name = table.text("name", Section::required, "");
    read_law(table, "value", 1, false, Section::required, "without noise", measure_);
    tunables_.add_level(
        {key_of("measurement", name, equations_.channels.size()) + ".sigma",
         Kind::deviation,
         {},
         0,
         false},
        read_law(table, "sigma", 1, true, Section::required, "of its noise", sigmas_),
        "model.measurement_noise_scale");
    equations_.channels.push_back({.name = name, .turn = table.boolean("angle", false, "") ? turn_in_radians : 0});
    Equations::Pace& pace = equations_.paces.emplace_back();
    pace.every = read_frames(table, "every", 1, "it comes in every so many frames");
    pace.first_frame = read_frames(table, "first_frame", 0, "from this one on");
    equations_.columns.measurements.push_back(read_heading(table, "column", name));
  }

  void read_inputs(bool simulated) {
    FormulaList values;
    FormulaList sigmas;
    const bool coded = code_ != nullptr && code_->input_values;
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      Section& table = *inputs_[i];
      std::optional<Formula>& value = values.emplace_back();
      if (simulated && code_ != nullptr && !coded && !table.has("value"))
        table.fail("value", "is missing. To simulate, give the model its 'input_values'.");
      if (table.has("value") || (simulated && !coded)) {
        value = vocabulary_->read(table, "value", Section::required, Sign::any,
                                  Uses::all & ~Uses::input, "what it is in a simulation");
      }
      equations_.inputs_vary_with_path =
          equations_.inputs_vary_with_path || !value || value->uses > Uses::clock;
      const Formula sigma = vocabulary_->read(table, "sigma", 0, Sign::non_negative, Uses::signals,
                                              "of the noise that the filters get it with");
      sigmas.emplace_back(sigma);
      tunables_.add_level({"input." + equations_.inputs[i] + ".sigma", Kind::deviation, {}},
                          {&sigma, 1}, process_scale);
      equations_.columns.inputs.push_back(read_heading(table, "column", equations_.inputs[i]));
    }
    equations_.input_values = gather(values, coded ? code_->input_values : nullptr);
    equations_.input_sigmas = gather(sigmas);
  }

  void read_disturbances() {
    FormulaList sigmas;
    for (std::size_t i = 0; i < disturbances_.size(); ++i) {
      const Formula sigma =
          vocabulary_->read(*disturbances_[i], "sigma", Section::required, Sign::non_negative,
                            Uses::clock | Uses::state, "of each frame's draw");
      sigmas.emplace_back(sigma);
      tunables_.add_level(
          {"disturbance." + equations_.disturbances[i] + ".sigma", Kind::deviation, {}},
          {&sigma, 1}, process_scale);
    }
    equations_.disturbance_sigmas = gather(sigmas);
  }

  void read_process_covariance() {
    Section& table = settings_.section("model");
    const std::vector<Formula> entries =
        vocabulary_->read_matrix(table, "process_covariance", dimension(), Uses::signals,
                                 "added in each step, over the states and the rotations' errors");
    equations_.process_covariance = gather({entries.begin(), entries.end()});
    if (entries.empty()) return;
    if (equations_.is_continuous) {
      table.fail(
          "process_covariance",
          "is per step, and this model has rates. Give its states 'next', or 'process_noise', "
          "or write noise that they share as a [[disturbance]].");
    }
    tunables_.add_level({"", Kind::variance, {}}, entries, process_scale);
  }

  void read_correlation() {
    Section& table = settings_.section("noise", "Of the measurements");
    const int size = static_cast<int>(measurements_.size());
    const Matrix matrix =
        read_constant_matrix(table, "correlation", size, "between the measurements");
    for (int i = 0; i < matrix.rows(); ++i) {
      if (std::abs(matrix[i][i] - 1) > whole_number_slack)
        table.fail(
            "correlation",
            "is no correlation matrix. Put ones on its diagonal, and the sizes in each 'sigma'.");
    }
    equations_.correlation = Correlation(matrix);
  }

  Section& settings_;
  const kalmark::Model* code_;
  std::shared_ptr<Vocabulary> vocabulary_;
  TunableList tunables_;
  std::vector<Section*> states_;
  std::vector<Section*> rotations_;
  std::vector<Section*> measurements_;
  std::vector<Section*> inputs_;
  std::vector<Section*> disturbances_;
  Equations equations_;
  Matrix prior_covariance_;
  bool warned_of_sigma_ = false;  ///< That one differs from `prior_covariance_`.
  BelievedAndTrue plant_;
  BelievedAndTrue noise_;
  BelievedAndTrue measure_;
  BelievedAndTrue sigmas_;
};

}  // namespace

Manifold Equations::space() const {
  Manifold manifold;
  for (const auto& [name, kind] : states) manifold.add(*kind);
  return manifold;
}

Equations read_equations(Section& tables, Section& settings, const kalmark::Model* code,
                         bool simulated) {
  return EquationReader(tables, settings, code).read(simulated);
}

}  // namespace kalmark::detail
