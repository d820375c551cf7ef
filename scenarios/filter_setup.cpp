#include "scenarios/filter_setup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/model/plain_function.hpp"
#include "scenarios/estimator_warnings.hpp"
#include "scenarios/invariant.hpp"
#include "scenarios/modes.hpp"
#include "scenarios/tuning.hpp"
#include "support/limits.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// Without process noise `ml` is pure maximum likelihood. A prior a hundred times as wide remains,
/// only to hold the directions that the data cannot.
constexpr double ml_widening = 1e4;

/// A model fits a fixed truth if no measurement is off by over this share of its noise's deviation,
/// plus the next share of its size, which is for measurements without noise.
constexpr double tolerated_noise_share = 0.1;
constexpr double tolerated_size_share = 1e-6;

/// Whether the plant, run from the first true state, gives the true measurements.
bool reproduces_true_measurements(const Problem& problem, const Matrix& true_states,
                                  const Scenario& scenario) {
  PlainFunction transition(problem.model->transition);
  PlainFunction observe(problem.model->observe);
  Numbers x(true_states.row(0).begin(), true_states.row(0).end());
  for (const Step& step : problem.schedule) {
    if (step.frame > 0) x = transition.value(x, step.before);
    const Numbers z = observe.value(x, step.now);
    for (const JacobianBlock& block : problem.model->observe.blocks) {
      for (int g = 0; g < block.size; ++g) {
        const int c = block.rows[g];
        const double ideal = scenario.ideal_measurements[step.frame][c];
        const double allowed =
            tolerated_noise_share * std::sqrt(scenario.sensing.noise.covariance[c][g]) +
            tolerated_size_share * (1 + std::abs(ideal));
        if (!std::isnan(ideal) && !(std::abs(z[c] - ideal) <= allowed)) return false;
      }
    }
  }
  return true;
}

/// What a filter believes and how it is tuned, whatever its model. Only a paper's has `blocks`.
FilterSetup read_tuned(Section& section, const ModelSetup& setup, const MeasurementNoise& noise,
                       std::span<const StateBlock> blocks, const Scenario& scenario) {
  Section& beliefs = section.section("model");
  const double prior_scale = section.section("prior").number(
      "scale", 1, Sign::positive, "a factor on the filters' prior variances");
  const double q_scale =
      beliefs.number("process_noise_scale", 1, Sign::non_negative, "a factor on the filters' Q");
  const double r_scale =
      beliefs.number("measurement_noise_scale", 1, Sign::positive, "a factor on the filters' R");

  FilterSetup filter;
  Problem& tuned = filter.tuned;
  tuned = {setup.model, setup.prior, noise, with_noise_scaled(setup.schedule, q_scale),
           read_tuning(section, setup.model->dimension(), blocks,
                       std::max(scenario.frames(), scenario.log_frames))};
  for (int i = 0; i < setup.model->dimension() - setup.model->disturbance_states; ++i)
    tuned.prior.variance[i] *= prior_scale;
  tuned.noise.scale(r_scale);
  tuned.noise.law = scenario.sensing.law;
  tuned.tuning.seed = scenario.seed;
  tuned.tuning.measured_frames = scenario.measured_frames;
  if (tuned.noise.exact && tuned.tuning["iekf.line_search"] != 0)
    section.section("iekf").fail("line_search",
                                 "needs a posterior cost, and there is none where a measurement's "
                                 "sigma is 0. Give it a small one, or turn the search off.");
  filter.invariant = read_invariant(section, *setup.model, filter.warnings);
  filter.process_noise = setup.process_noise;
  filter.process_noise_scale = q_scale;
  filter.tunables = setup.tunables;
  for (const auto& [key, value] : {std::pair("prior.scale", prior_scale),
                                   {"model.process_noise_scale", q_scale},
                                   {"model.measurement_noise_scale", r_scale}}) {
    auto scale = std::ranges::find(filter.tunables, key, &Tunable::key);
    if (scale == filter.tunables.end())
      scale = filter.tunables.insert(scale, {key, Tunable::Kind::variance, {}, 0, false});
    scale->values = {value};
  }
  return filter;
}

/// A batch estimator takes the truth's own process noise where the truth has its equations. Any
/// other has only its beliefs to go by.
FilterSetup configure_on(Section& section, const EquationSetup& setup, const Scenario& scenario,
                         std::span<const FilterSetup> earlier) {
  FilterSetup filter = read_tuned(section, setup, setup.noise, {}, scenario);
  filter.true_states =
      earlier.empty() ? std::make_shared<Matrix>(setup.true_states) : earlier[0].true_states;
  filter.true_places = setup.true_places;
  filter.bounded = setup.bounded;
  std::ranges::copy(setup.warnings, std::back_inserter(filter.warnings));
  filter.truth_obeys_model = setup.matches_truth;
  Problem& ideal = filter.ideal = filter.tuned;
  const bool has_twin = !earlier.empty() && setup.shares_base_model;
  ideal.model = has_twin ? earlier[0].ideal.model : accurate_model(setup.model);
  if (setup.matches_truth) ideal.schedule = setup.bounded->schedule;
  if (!scenario.random_truth && !has_process_noise(ideal.schedule))
    ideal.tuning.ml_widening = ml_widening;
  return filter;
}

/// A batch estimator takes a random truth's process noise, and none if a fixed one obeys the model.
FilterSetup configure_on(Section& section, const PaperSetup& setup, const Scenario& scenario,
                         std::span<const FilterSetup> earlier) {
  FilterSetup filter = read_tuned(section, setup, scenario.sensing.noise, setup.blocks, scenario);
  filter.knows_points = setup.knows_points;
  const auto twin = std::ranges::find_if(
      earlier, [&](const FilterSetup& other) { return other.tuned.model == setup.model; });
  const bool has_twin = twin != earlier.end();
  filter.true_states = has_twin ? twin->true_states : std::make_shared<Matrix>(setup.true_states);

  Problem& ideal = filter.ideal = filter.tuned;
  ideal.model = has_twin ? twin->ideal.model : accurate_model(setup.model);
  if (scenario.random_truth) {
    const SystemModel& truth = *scenario.random_truth->model;
    if (truth.transition.value.fingerprint != ideal.model->transition.value.fingerprint) {
      section.fail(
          "model",
          "differs from the model that the truth is drawn from. Use one model, or a fixed truth.");
    }
    ideal.schedule = scenario.random_truth->schedule;
    return filter;
  }
  filter.truth_obeys_model = has_twin
                                 ? twin->truth_obeys_model
                                 : reproduces_true_measurements(ideal, setup.true_states, scenario);
  if (filter.truth_obeys_model) ideal.schedule = with_noise_scaled(setup.schedule, 0);
  if (!has_process_noise(ideal.schedule)) ideal.tuning.ml_widening = ml_widening;
  return filter;
}

/// All of a filter but its name and kind. It shares what it can with `earlier` ones of its model.
FilterSetup configure(Section& section, const AnySetup& setup, const Scenario& scenario,
                      std::span<const FilterSetup> earlier) {
  return std::visit([&](const auto& own) { return configure_on(section, own, scenario, earlier); },
                    setup);
}

/// What a reader of its results should know of how it was run.
Texts notes_on(const FilterSetup& filter, NoiseKind noise) {
  const Problem& tuned = filter.tuned;
  const bool batch = filter.kind.batch;
  Texts notes;
  if (batch && has_process_noise(tuned.schedule) && !has_process_noise(filter.ideal.schedule)) {
    notes.emplace_back(
        "It shows what is attainable, so it takes the truth's own process noise, which is none, "
        "and not the filters' tuning.");
  }
  if (batch && tuned.model->accurate_transition &&
      !tuned.model->space.resets(Reset::Moves::mean_and_covariance))
    notes.emplace_back("It takes an accurate plant, not the filters' coarser step.");
  if (batch && tuned.model->space.resets(Reset::Moves::mean))
    notes.emplace_back("It does not normalise the quaternion after each update.");
  if (filter.kind.smoothing)
    notes.emplace_back("It uses later frames too, and has the smoother's bound.");
  if (!batch && tuned.tuning.start.frames > 0) {
    notes.push_back(
        fmt::format("It starts from a batch solution of the first {} frames, and has no estimate "
                    "before the last of them. Its cost includes that start.",
                    tuned.tuning.start.frames));
  }
  if (tuned.tuning.gate_probability < 1 && (batch || filter.custom))
    notes.emplace_back(batch ? "It takes the measurements that an IEKF's gate let pass, and its "
                               "cost includes that IEKF."
                             : "It gets every measurement, whatever the gate.");
  for (const Quantity& quantity : tuned.model->quantities) {
    if (quantity.derived && filter.bounded)
      notes.push_back(fmt::format(
          "It takes {} for a known constant, so NEES and the overall error leave that out.",
          quantity.name));
  }
  if (filter.kind.has_particles &&
      (noise == NoiseKind::uniform || noise == NoiseKind::quantisation))
    notes.emplace_back("It takes bounded noise for Gaussian noise of the same variance.");
  if (const auto& group = tuned.model->space.group()) {
    notes.push_back(fmt::format(
        "It is {}-invariant. Its NEES is of that error, and all else is of the model's own.",
        group->side == LieGroup::Side::left ? "left" : "right"));
  } else if (filter.invariant) {
    notes.emplace_back(
        "It takes the model's own error, as only the Kalman filters and rts can be invariant.");
  }
  if (tuned.modes) {
    notes.push_back(
        fmt::format("It mixes the states that its modes share by name, and reports those of {}.",
                    tuned.modes->modes[tuned.modes->reported].name));
  } else if (!filter.kind.pseudo_inverse && !filter.custom && tuned.tuning.pseudo_inverse > 0) {
    notes.emplace_back("It has no pseudo-inverse gain.");
  }
  return notes;
}

}  // namespace

FilterSetup read_copy(Section& root, Section& section, const std::string& name,
                      const AnySetup& base, const ModelReader& read_model, const Scenario& scenario,
                      std::span<const FilterSetup> earlier) {
  Texts kinds = estimator_names();
  if (const auto own = std::ranges::find(kinds, name); own != kinds.end())
    std::rotate(kinds.begin(), own, own + 1);
  if (!find_estimator_kind(name))
    section.text("kind", Section::required, "which filter it is, such as \"ekf\"");
  const EstimatorKind kind = estimator_kind(section.choice("kind", kinds, "one of"));
  FilterSetup filter;
  if (kind.has_modes) {
    filter = read_modes(root, section, [&](Section& own, const std::string& mode) {
      return read_copy(root, own, mode, base, read_model, scenario, earlier);
    });
  } else {
    if (section.sets("modes"))
      section.fail("modes", R"(is for an IMM. Set kind = "imm", or remove it.)");
    const bool own_model =
        std::holds_alternative<EquationSetup>(base) || section.has("model") || section.has("prior");
    section.inherit(root);
    filter = configure(section, own_model ? read_model(section) : base, scenario, earlier);
  }
  filter.name = name;
  filter.kind = kind;
  if (!filter.tuned.modes && filter.invariant && !kind.may_be_invariant() &&
      section.sets("invariant"))
    section.fail("invariant",
                 fmt::format("is for the Kalman filters and rts, which carry one "
                             "covariance from frame to frame, and {} does not. Remove it.",
                             kind.name));
  adopt_invariant_error(filter, scenario.log_frames > 0);
  check_tuning(section, kind, filter.tuned.tuning, filter.tuned.model->dimension());
  return filter;
}

std::shared_ptr<const SystemModel> accurate_model(const std::shared_ptr<const SystemModel>& model) {
  if (!model->accurate_transition) return model;
  auto accurate = std::make_shared<SystemModel>(*model);
  accurate->transition = *model->accurate_transition;
  accurate->accurate_transition.reset();
  return accurate;
}

FilterSetup read_filters(Section& root, const AnySetup& base, const ModelReader& read_model,
                         const ScenarioChanges& changes, Scenario& scenario) {
  const Sensing& sensing = scenario.sensing;
  scenario.measured_frames = changes.log ? changes.log->measured_frames
                             : sensing.nominal_visibility.empty()
                                 ? MeasuredFrames(sensing.visibility)
                                 : MeasuredFrames(sensing.nominal_visibility);
  std::vector<FilterSetup> setups;  // The plain one, then the copies.
  setups.push_back(configure(root, base, scenario, {}));
  const Texts copy_names = root.section("filter").keys();
  if (copy_names.size() > limits::filters)
    root.fail("filter", fmt::format("has over {} tables, the limit. Use fewer.", limits::filters));
  Texts usual;
  for (const std::string& name : copy_names) {
    Section& section = root.section("filter").section(
        name, "A tuned copy: it takes what it does not set from above");
    if (!section.has("spare") ||
        !section.boolean("spare", false, "runs only if `filters` names it"))
      usual.push_back(name);
    setups.push_back(read_copy(root, section, name, base, read_model, scenario, setups));
  }
  const FilterSetup& plain = setups[0];
  const auto copies = std::span(setups).subspan(1);

  const auto add = [&](FilterSetup filter) {
    if (filter.name.empty() ||
        std::ranges::count(scenario.filters, filter.name, &FilterSetup::name) > 0) {
      root.fail("filters",
                fmt::format("has '{}' twice, or no name. Give each filter a name of its own.",
                            filter.name));
    }
    if (filter.kind.has_modes && !filter.tuned.modes) {
      root.fail("filters", R"(has 'imm', which needs modes. Name other filters, as in )"
                           R"(filter.imm.modes = ["calm", "agile"].)");
    }
    if ((filter.kind.batch || filter.kind.has_particles) && filter.tuned.noise.exact) {
      root.fail("filters",
                fmt::format("has '{}', which weighs measurements by their noise, and a sigma is 0. "
                            "Give it a small one; noise.kind = \"none\" keeps the data exact.",
                            filter.name));
    }
    filter.notes = notes_on(filter, scenario.sensing.kind);
    std::ranges::copy(estimator_warnings(filter, std::max(scenario.frames(), scenario.log_frames)),
                      std::back_inserter(filter.warnings));
    const bool is_uneven =
        changes.log ? changes.log->has_uneven_steps
                    : count_uneven_steps(scenario.times, median_interval(scenario.times, 1)) > 0;
    if (filter.tuned.modes && filter.tuned.modes->rates.empty() && is_uneven)
      filter.warnings.emplace_back(
          "Its chances of a switch are per frame, whether by 'stay' or by 'transition', and these "
          "frames are unevenly spaced. Give 'stay_time', the mean seconds in a mode.");
    for (const std::string& warning : filter.warnings)
      scenario.warnings.push_back(filter.name + ": " + warning);
    if (scenario.sensing.labelling.enabled && !filter.kind.recursive)
      filter.notes.emplace_back(
          "It takes the labels that an IEKF gave the detections, and its cost includes that IEKF.");
    scenario.filters.push_back(std::move(filter));
  };
  const auto add_plain = [&](const std::string& name, const EstimatorKind& kind,
                             const FilterFactory& factory) {
    FilterSetup filter = plain;
    filter.name = name;
    filter.kind = kind;
    filter.custom = factory;
    adopt_invariant_error(filter, scenario.log_frames > 0);
    check_tuning(root, kind, plain.tuned.tuning, plain.tuned.model->dimension());
    add(std::move(filter));
  };
  if (usual.empty()) usual = {"ekf", "iekf", "ukf"};
  for (const std::string& name : root.texts("filters", usual, "see `kalmark list`")) {
    if (const auto copy = std::ranges::find(copies, name, &FilterSetup::name);
        copy != copies.end()) {
      add(*copy);
    } else if (const auto kind = find_estimator_kind(name)) {
      add_plain(name, *kind, {});
    } else {
      Texts known = estimator_names();
      known.insert(known.end(), copy_names.begin(), copy_names.end());
      root.fail("filters",
                fmt::format("has the unknown filter '{}'. {}", name, suggest(name, known)));
    }
  }
  for (const auto& [name, factory] : changes.custom_filters) add_plain(name, custom_kind, factory);
  if (scenario.filters.empty() || scenario.filters.size() > limits::filters) {
    root.fail("filters",
              fmt::format("needs from 1 to {} filters, such as [\"ekf\"].", limits::filters));
  }
  return std::move(setups[0]);
}

}  // namespace kalmark::detail
