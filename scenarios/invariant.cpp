#include "scenarios/invariant.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "core/model/invariant_model.hpp"
#include "scenarios/filter_setup.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// Of each part of the model's state, without those that stand for noise.
Texts part_names(const SystemModel& model) {
  Texts names;
  for (const auto& [kind, first, first_error] : model.space.parts()) {
    if (first_error >= model.dimension() - model.disturbance_states) break;
    const std::string& name = model.states[first_error];
    names.push_back(kind == &rotation_state ? name.substr(0, name.size() - 2) : name);
  }
  return names;
}

/// A name stands for a state, or for the states NAME_x, NAME_y and NAME_z as far as there are such.
std::vector<int> find_parts(const Section& table, const Texts& given, const Texts& names) {
  std::vector<int> parts;
  const auto add = [&](const std::string& name) {
    const auto part = static_cast<int>(std::ranges::find(names, name) - names.begin());
    if (part == std::ssize(names)) return false;
    if (std::ranges::count(parts, part) > 0)
      table.fail("states", fmt::format("has '{}' twice. Name each state once.", name));
    parts.push_back(part);
    return true;
  };
  for (const std::string& name : given) {
    if (add(name)) continue;
    if (!add(name + "_x") || !add(name + "_y"))
      table.fail("states",
                 fmt::format("has '{}', which is no state. {}", name, suggest(name, names)));
    add(name + "_z");
  }
  return parts;
}

}  // namespace

std::optional<LieGroup> read_invariant(Section& filter, const SystemModel& model, Texts& warnings) {
  if (model.kind != "equations") {
    if (filter.has("invariant"))
      filter.fail("invariant",
                  "is for a model of equations, and this is a paper's. Write it with [[rotation]] "
                  "and [[state]], or remove the key.");
    return std::nullopt;
  }
  Section& table = filter.section("invariant", "Take the error of some states on a Lie group");
  const Texts given =
      table.texts("states", {}, "an angle or a rotation, then vectors in world axes");
  const bool left = table.choice("side", {"left", "right"}, "in body or in world axes") == "left";
  if (given.empty() && !left)
    warnings.emplace_back(
        "'invariant.side' does nothing without 'invariant.states'. Name the attitude there.");
  if (given.empty()) return std::nullopt;

  const Texts names = part_names(model);
  const std::vector<int> parts = find_parts(table, given, names);
  const Manifold::Part& attitude = model.space.parts()[parts[0]];
  if (attitude.kind == &real_state)
    table.fail("states", fmt::format("begins with '{}', which is no angle and no rotation. Put the "
                                     "attitude first, and give a heading angle = true.",
                                     given[0]));
  if (attitude.kind == &degree_state)
    table.fail("states", fmt::format("begins with '{}', which is in degrees, and a Lie group takes "
                                     "radians. Give that state in radians; its measurements may "
                                     "stay in degrees.",
                                     given[0]));
  LieGroup group{left ? LieGroup::Side::left : LieGroup::Side::right,
                 attitude.kind != &rotation_state,
                 {attitude.first, attitude.first_error}};
  for (const int part : std::span(parts).subspan(1)) {
    const auto [kind, first, first_error] = model.space.parts()[part];
    if (kind != &real_state)
      table.fail("states", fmt::format("has a second attitude, '{}'. After the first, name only "
                                       "vectors in world axes.",
                                       names[part]));
    group.components.push_back({first, first_error});
  }
  if (const std::size_t axes = group.is_planar ? 2 : 3; group.components.size() % axes != 0)
    table.fail("states",
               fmt::format("ends within a vector, as '{}' turns vectors of {}. Name whole "
                           "vectors, each with its axes in order.",
                           given[0], axes));
  return group;
}

void adopt_invariant_error(FilterSetup& filter, bool on_log) {
  if (!filter.invariant || !filter.kind.may_be_invariant()) return;
  Problem& tuned = filter.tuned;
  // The noise has to turn with the state, so it can no longer be the same for all trials.
  const auto plain = std::make_shared<SystemModel>(
      with_plant_noise(*tuned.model, std::exchange(filter.process_noise, {})));
  tuned.model = std::make_shared<SystemModel>(
      with_invariant_error(*plain, *filter.invariant, !tuned.noise.correlation.empty()));
  Numbers times;
  for (const Step& step : tuned.schedule) times.push_back(step.now.clock[0]);
  tuned.schedule =
      with_noise_scaled(make_schedule(*tuned.model, {}, times, tuned.schedule[0].interval->dt),
                        filter.process_noise_scale);
  // On a log, a batch start takes the filter's own steps.
  if (on_log) filter.ideal.model = accurate_model(plain);
}

}  // namespace kalmark::detail
