#include "scenarios/scenario.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "kalmark/error.hpp"
#include "scenarios/equations/beliefs.hpp"
#include "scenarios/equations/load.hpp"
#include "scenarios/equations/table_files.hpp"
#include "scenarios/filter_setup.hpp"
#include "scenarios/frame_times.hpp"
#include "scenarios/models/paper_model.hpp"
#include "scenarios/score_settings.hpp"
#include "scenarios/sensors/sensing.hpp"
#include "support/front.hpp"
#include "support/limits.hpp"
#include "support/settings/overlay.hpp"

namespace kalmark::detail {
namespace {

void read_header(Section& root, const ScenarioSource& source, Scenario& scenario) {
  const ScenarioTitle title = read_title(root, source);
  scenario.name = title.name;
  scenario.description = title.description;
  scenario.assumed = root.texts("assumed", {}, "keys whose values the source does not give");
  scenario.trials = root.integer("trials", 100, 1, limits::trials, "");
  scenario.seed = root.integer("seed", 1, 0, INT64_MAX, "");
  scenario.comparison_spans =
      root.count("comparison_spans", 5, 1, 100, "spans of frames in the paired test");
}

/// What the filters are read with.
struct Models {
  std::optional<World> world;
  ModelReader read;
  AnySetup base;
  FilterSetup plain;
};

void load_rigid_body(Section& root, const ScenarioSource& source, const ScenarioChanges& changes,
                     double usual_dt, Models& models, Scenario& scenario) {
  const World& world = models.world.emplace(read_world(root, scenario.times, source.folder));
  std::ranges::copy(world.warnings, std::back_inserter(scenario.warnings));
  models.read = PaperModelReader(world, usual_dt);
  models.base = models.read(root);
  const PaperSetup& base = std::get<PaperSetup>(models.base);
  scenario.channels = base.model->channels;
  scenario.ideal_measurements = world.ideal_measurements();
  if (std::ranges::all_of(scenario.ideal_measurements.cells(),
                          [](double z) { return std::isnan(z); })) {
    root.section("truth").fail(
        "position",
        "puts every point behind the cameras. Move the body in front of them, along their z.");
  }
  scenario.sensing = read_sensing(root, scenario, *base.model);

  Section& truth = root.section("truth");
  const bool random_start =
      truth.boolean("random_start", false, "draw each trial's first state from the prior");
  const bool noisy =
      truth.boolean("process_noise", false, "give each trial's truth the model's process noise");
  if (noisy && base.process_noise.formulas.empty())
    truth.fail("process_noise", "is true, and the model has none. Set 'model.process_noise'.");
  if (random_start || noisy) {
    Prior first{
        base.prior.mean, random_start ? base.prior.variance : Numbers(base.model->dimension()), {}};
    if (!random_start || base.prior.from_data)
      std::ranges::copy(base.true_states.row(0), first.mean.begin());
    scenario.random_truth = {accurate_model(base.model),
                             first,
                             scenario.sensing.noise,
                             with_noise_scaled(base.schedule, noisy ? 1 : 0),
                             {}};
  }
  models.plain = read_filters(root, models.base, models.read, changes, scenario);
  if (scenario.filters[0].knows_points)
    std::ranges::transform(world.points, std::back_inserter(scenario.known_points), triple);
}

bool has_equations(const Value& document) {
  return std::ranges::any_of(Texts{"state", "measurement", "rotation"},
                             [&](const std::string& key) { return document.find(key) != nullptr; });
}

/// The [filter.NAME] table of a document, or a new one, with these changes.
Value changed_copy(const Value& document, const std::string& name, const Texts& assignments) {
  const Value* const copies = document.find("filter");
  const Value* const given = copies != nullptr ? copies->find(name) : nullptr;
  Value table = given != nullptr ? *given : Value();
  if (given == nullptr) table.origin = assignment_origin();
  for (const std::string& assignment : assignments) {
    drop_component_changes(document, assignment, table);
    apply_assignment(table, assignment);
  }
  return table;
}

Value read_document(const ScenarioSource& source, const ScenarioChanges& changes) {
  Value document = parse_toml(source.text, source.origin);
  if (changes.model) overlay(describe_model(*changes.model, source.origin), document);
  if (changes.route) {
    std::erase_if(document.items,
                  [](const Value& item) { return item.key == "frames" || item.key == "times"; });
    document.set("route", changes.route->table()).origin = assignment_origin();
  }
  for (const std::string& assignment : changes.assignments) apply_assignment(document, assignment);
  // [track] is for `kalmark track`, which checks it.
  std::erase_if(document.items, [](const Value& item) { return item.key == "track"; });
  for (const auto& [name, assignments] : changes.copies) {
    Value table = changed_copy(document, name, assignments);
    Value* const copies = document.find("filter");
    (copies != nullptr ? *copies : document.set("filter", {})).set(name, std::move(table));
  }
  read_table_files(document, source.folder);
  return document;
}

}  // namespace

struct OpenScenario::Parts {
  explicit Parts(Value given) : document(std::move(given)), root(document) {}

  Value document;
  Section root;
  Models models;
};

OpenScenario::OpenScenario(const ScenarioSource& source, const ScenarioChanges& changes)
    : parts_(std::make_unique<Parts>(read_document(source, changes))) {
  auto& [document, root, models] = *parts_;
  read_header(root, source, scenario);
  scenario.log_frames = changes.log ? changes.log->length : 0;
  if (has_equations(document)) {
    models.read = load_equations(root, changes, models.base, scenario);
    models.plain = read_filters(root, models.base, models.read, changes, scenario);
  } else {
    const FrameTimes frames = read_frame_times(root);
    scenario.times = frames.times;
    load_rigid_body(root, source, changes, frames.usual_dt, models, scenario);
  }
  if (!changes.log) {
    scenario.score = read_score_settings(root, scenario);
  } else if (const Value* score = root.peek("score")) {
    root.record("score", *score, "");
  }
  root.finish();
  scenario.toml = to_toml(root.resolved());
}

OpenScenario::~OpenScenario() = default;

FilterSetup OpenScenario::filter_with(const std::string& name, const Texts& assignments) {
  auto& [document, root, models] = *parts_;
  const Value table = changed_copy(document, name, assignments);
  Section section(table);
  section.has("spare");  // It was checked with the scenario.
  FilterSetup filter =
      read_copy(root, section, name, models.base, models.read, scenario, {&models.plain, 1});
  section.finish();
  return filter;
}

std::pair<Equations, std::optional<double>> outline_scenario(const ScenarioSource& source,
                                                             const ScenarioChanges& changes) {
  const Value document = read_document(source, changes);
  if (!has_equations(document)) {
    throw InputError(source.origin +
                     " has no [[state]] and [[measurement]], and a log needs a model of equations. "
                     "For the tracks of feature points, use the program's `kalmark track`.");
  }
  Section root(document);
  return {read_equations(root, root, changes.model ? &*changes.model : nullptr, false),
          given_dt(root)};
}

Scenario load_scenario(const ScenarioSource& source, const ScenarioChanges& changes) {
  return std::move(OpenScenario(source, changes).scenario);
}

Scenario load_for_stepping(kalmark::Model model, const std::string& filter, double dt,
                           Texts assignments) {
  constexpr int planned_frames = 100;  // Of the guess's path.
  for (kalmark::State& state : model.states) state.truth.reset();
  for (kalmark::Rotation& rotation : model.rotations) rotation.truth.reset();
  const auto horizon = std::make_shared<LogSample>();
  horizon->frames = {.times = {}, .usual_dt = dt, .later_dt = INFINITY};
  horizon->length = planned_frames;
  for (int k = 0; k < planned_frames; ++k) horizon->frames.times.push_back(k * dt);
  assignments.push_back("filters=" + to_inline_toml(Value::of(Texts{filter})));

  Scenario scenario = load_scenario(
      {"", "the filter's settings", "filter", {}},
      {.assignments = std::move(assignments), .model = std::move(model), .log = horizon});
  const FilterSetup& setup = scenario.filters[0];
  if (!setup.kind.recursive || setup.tuned.tuning.start.frames > 0) {
    throw InputError(
        fmt::format("'{}' needs several frames at once, so it cannot be stepped. Use a recursive "
                    "filter such as \"ekf\", without 'start.frames'.",
                    filter));
  }
  return scenario;
}

}  // namespace kalmark::detail
