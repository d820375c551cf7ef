#include "scenarios/modes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "core/model/modes.hpp"
#include "kalmark/error.hpp"
#include "support/joined.hpp"
#include "support/limits.hpp"
#include "support/settings/overlay.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// Any other key of its table is for all the modes.
const Texts switching_keys{"kind",      "spare",      "modes",   "stay",
                           "stay_time", "transition", "initial", "mode"};

/// Probabilities may miss a sum of 1 by this, as [0.333, 0.333, 0.333] does. They are then
/// rescaled.
constexpr double probability_sum_slack = 2e-3;

void refuse_missing_entry(const Value& member, const Value& target) {
  if (target.kind != Value::Kind::array) return;
  throw InputError(fmt::format("{}: the mode's '{}' has no entry '{}'. Name one that it has.",
                               member.origin, target.key, member.key));
}

/// The mode's own table, then what the IMM's says of all modes, then what it says of this one.
Value table_of_mode(Section& root, Section& section, const std::string& name) {
  const Value* const copies = root.peek("filter");
  const Value* const given = copies != nullptr ? copies->find(name) : nullptr;
  const Value* const written = given != nullptr ? given->find("kind") : nullptr;
  const auto kind = find_estimator_kind(written != nullptr ? written->text : name);
  if (given == nullptr && !kind) {
    Texts known = root.section("filter").keys();
    std::ranges::copy(kalman_filter_names(), std::back_inserter(known));
    section.fail("modes",
                 fmt::format("has the unknown filter '{}'. {}", name, suggest(name, known)));
  }
  if (kind && !kind->is_kalman()) {
    section.fail("modes",
                 fmt::format("has '{}', which does not carry one Gaussian from frame to frame, as "
                             "mixing needs. Use one of the kinds {}.",
                             name, joined(kalman_filter_names())));
  }
  Value table = given != nullptr ? *given : Value();
  Value common;
  for (const std::string& key : section.keys()) {
    if (std::ranges::count(switching_keys, key) == 0) common.set(key, *section.peek(key));
  }
  overlay(common, table, all_levels, refuse_missing_entry);
  if (const Value* const each = section.peek("mode");
      each != nullptr && each->find(name) != nullptr)
    overlay(*each->find(name), table, all_levels, refuse_missing_entry);
  if (given == nullptr) table.origin = section.peek("modes")->origin;
  return table;
}

void check_changes(Section& section, const Texts& names) {
  const Value* const each = section.peek("mode");
  if (each == nullptr) return;
  if (each->kind != Value::Kind::table)
    section.fail("mode", "needs a mode's name and its key, as in mode.NAME.prior.scale.");
  for (const Value& changes : each->items) {
    if (std::ranges::count(names, changes.key) == 0)
      section.fail("mode", fmt::format("has '{}', which is not in 'modes'. {}", changes.key,
                                       suggest(changes.key, names)));
    if (changes.kind != Value::Kind::table ||
        std::ranges::any_of(switching_keys,
                            [&](const std::string& key) { return changes.find(key) != nullptr; }))
      section.fail(
          "mode",
          fmt::format("needs keys of the filter '{0}' other than its kind, as in "
                      "mode.{0}.prior.scale. A 'stay' for each mode is a list beside 'modes'.",
                      changes.key));
  }
}

void normalise(const Section& section, const std::string& key, std::span<double> probabilities) {
  const double sum = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  if (std::ranges::min(probabilities) < 0 || std::abs(sum - 1) > probability_sum_slack) {
    section.fail(
        key, fmt::format("has [{}]. Give probabilities that add up to 1{}.", joined(probabilities),
                         key == "transition" ? " in each row, the mode that is left" : ""));
  }
  for (double& probability : probabilities) probability /= sum;
}

/// The Markov chain of the modes: its transition matrix and its first probabilities.
void read_switching(Section& section, ModeSet& set, std::vector<Tunable>& tunables) {
  const int count = static_cast<int>(set.modes.size());
  set.transition = Matrix(count, count);
  if (section.has("stay_time")) {
    if (section.has("stay") || section.has("transition"))
      section.fail("stay_time", "stands in place of 'stay' and 'transition'. Remove those.");
    const Numbers times = section.each("stay_time", Section::required, count, Sign::positive,
                                       "the mean seconds in a mode");
    set.rates = Matrix(count, count);
    for (int i = 0; i < count; ++i) {
      std::ranges::fill(set.rates.row(i), 1 / (times[i] * (count - 1)));
      set.rates[i][i] = -1 / times[i];
    }
    tunables.push_back({"stay_time", Tunable::Kind::deviation, times, 0, true, true});
  } else if (section.has("transition")) {
    if (section.has("stay"))
      section.fail("stay", "says what 'transition' says. Remove one of them.");
    if (std::ssize(section.peek("transition")->items) != count)
      section.fail("transition",
                   fmt::format("needs {0} rows of {0} numbers, as there are {0} modes.", count));
    const auto rows = section.rows("transition", Section::required, count,
                                   "a frame's chance of going from the row's mode to the column's");
    for (int i = 0; i < count; ++i) {
      std::ranges::copy(rows[i], set.transition[i]);
      normalise(section, "transition", set.transition.row(i));
    }
  } else {
    const Numbers stay = section.each("stay", Numbers{0.95}, count, Sign::probability,
                                      "a frame's chance of keeping the mode");
    for (int i = 0; i < count; ++i) {
      std::ranges::fill(set.transition.row(i), (1 - stay[i]) / (count - 1));
      set.transition[i][i] = stay[i];
    }
    if (std::ranges::count(stay, stay[0]) == count)
      tunables.push_back({"stay", Tunable::Kind::chance, {stay[0]}, 0, true, true});
  }
  set.initial = section.numbers("initial", Numbers(count, 1.0 / count), count,
                                "the modes' probabilities at frame 0");
  normalise(section, "initial", set.initial);
}

/// The side and the states of its Lie group, if it has one.
Texts group_names(const FilterSetup& filter) {
  if (!filter.invariant) return {};
  const Texts& states = filter.tuned.model->states;
  Texts names{filter.invariant->side == LieGroup::Side::left ? "left" : "right",
              states[filter.invariant->attitude.first_error]};
  for (const LieGroup::Place& place : filter.invariant->components)
    names.push_back(states[place.first_error]);
  return names;
}

void check_mixable(const Section& section, const FilterSetup& first, const FilterSetup& mode) {
  const auto refuse = [&](const char* what, const char* remedy) {
    section.fail("modes", fmt::format("has '{}' and '{}', which differ in {}. {}.", first.name,
                                      mode.name, what, remedy));
  };
  if (mode.tuned.model->space.resets(Reset::Moves::mean_and_covariance)) {
    section.fail("modes", fmt::format("has '{}', whose coordinates jump at a reset, so that its "
                                      "states cannot be mixed. Give it another 'model.rotation'.",
                                      mode.name));
  }
  if (mode.tuned.model->kind != first.tuned.model->kind)
    refuse("'model.kind', and so in what their states mean", "Use one kind");
  if (group_names(mode) != group_names(first))
    refuse("their invariant error, so that their covariances cannot be mixed",
           "Set 'invariant.states' and 'invariant.side' beside 'modes'");
  if (mode.tuned.tuning.gate_probability != first.tuned.tuning.gate_probability)
    refuse("their gate, though all must get the same measurements",
           "Set 'gate.probability' beside 'modes'");
  if (mode.tuned.tuning.start.frames != first.tuned.tuning.start.frames)
    refuse("their start", "Set 'start.frames' beside 'modes'");
}

/// A sensor's noise is one key, where all modes agree on it.
std::vector<Tunable> tunables_of_modes(const std::vector<FilterSetup>& modes) {
  std::vector<Tunable> all;
  for (const FilterSetup& mode : modes) {
    for (Tunable tunable : mode.tunables) {
      const auto agrees = [&](const FilterSetup& other) {
        const auto twin = std::ranges::find(other.tunables, tunable.key, &Tunable::key);
        return twin != other.tunables.end() && twin->values == tunable.values;
      };
      const bool of_sensor =
          tunable.key.starts_with("measurement.") || tunable.key.starts_with("input.");
      if (!of_sensor || !std::ranges::all_of(modes, agrees))
        tunable.key = fmt::format("mode.{}.{}", mode.name, tunable.key);
      if (std::ranges::count(all, tunable.key, &Tunable::key) == 0)
        all.push_back(std::move(tunable));
    }
  }
  return all;
}

Texts states_beyond(const FilterSetup& filter, const FilterSetup& other) {
  Texts names = filter.tuned.model->states;
  std::erase_if(names, [&](const std::string& name) {
    return std::ranges::count(other.tuned.model->states, name) > 0;
  });
  return names;
}

/// A mode with fewer states keeps the reported one on track. One with other states may not.
void warn_of_other_states(const std::vector<FilterSetup>& modes, const FilterSetup& reported,
                          Texts& warnings) {
  for (const FilterSetup& mode : modes) {
    const Texts lacking = states_beyond(reported, mode);
    if (lacking.empty() || states_beyond(mode, reported).empty()) continue;
    warnings.push_back(fmt::format(
        "Its estimates of {} are those of '{}', and may be far off while '{}', which has other "
        "states, is the likely mode. "
        "Give the modes the same names for the same motion, or leave those out of 'score.states'.",
        joined(lacking), reported.name, mode.name));
  }
}

Mode as_mode(const FilterSetup& filter) {
  Mode mode{filter.name, filter.kind, filter.tuned, filter.process_noise.function(),
            filter.process_noise_scale};
  mode.problem.tuning.gate_probability = 1;  // The IMM has the gate.
  return mode;
}

}  // namespace

FilterSetup read_modes(Section& root, Section& section, const ModeReader& read) {
  const Texts names = section.texts("modes", {}, "the filters that it switches between");
  if (names.size() < 2 || names.size() > limits::filters) {
    section.fail("modes",
                 fmt::format(R"(needs from 2 to {} filters of the scenario, as in modes = )"
                             R"(["calm", "agile"].)",
                             limits::filters));
  }
  check_changes(section, names);
  std::vector<FilterSetup> filters;
  Texts warnings;
  const auto set = std::make_shared<ModeSet>();
  for (const std::string& name : names) {
    const Value table = table_of_mode(root, section, name);
    Section own(table);
    for (const std::string& key : switching_keys) own.has(key);  // So that they are suggested.
    try {
      filters.push_back(read(own, name));
      own.finish();
    } catch (const InputError& error) {
      throw InputError(fmt::format("In the mode '{}': {}", name, error.what()));
    }
    const FilterSetup& filter = filters.back();
    check_mixable(section, filters[0], filter);
    set->modes.push_back(as_mode(filter));
    std::ranges::copy(filter.warnings, std::back_inserter(warnings));
  }
  std::vector<Tunable> tunables = tunables_of_modes(filters);
  read_switching(section, *set, tunables);
  for (const std::string& key : section.keys()) {
    if (key == "mode" || std::ranges::count(switching_keys, key) == 0)
      section.record(key, *section.peek(key), "");
  }

  const auto widest = std::ranges::max_element(filters, {}, [](const FilterSetup& filter) {
    const SystemModel& model = *filter.tuned.model;
    return std::pair(std::ranges::count(model.quantities, false, &Quantity::derived),
                     model.dimension());
  });
  set->reported = static_cast<int>(widest - filters.begin());
  warn_of_other_states(filters, *widest, warnings);
  FilterSetup imm = std::move(*widest);
  imm.tuned.modes = set;
  imm.tunables = std::move(tunables);
  imm.warnings = std::move(warnings);
  return imm;
}

}  // namespace kalmark::detail
