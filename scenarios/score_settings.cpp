#include "scenarios/score_settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/joined.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

Texts names_and_groups(const FilterSetup& filter) {
  Texts names;
  for (const Quantity& quantity : filter.tuned.model->quantities) {
    for (const std::string& name : {quantity.name, quantity.group}) {
      if (std::ranges::count(names, name) == 0) names.push_back(name);
    }
  }
  return names;
}

void check_state(const Section& score, const std::string& name, const Scenario& scenario) {
  const FilterSetup* lacking = nullptr;
  bool known = false;
  for (const FilterSetup& filter : scenario.filters) {
    if (std::ranges::count(names_and_groups(filter), name) > 0) {
      known = true;
    } else {
      lacking = &filter;
    }
  }
  if (lacking == nullptr) return;
  score.fail("states", known ? fmt::format("has '{}', which cannot be scored, as the filter '{}' "
                                           "does not estimate it. Name what all filters share.",
                                           name, lacking->name)
                             : fmt::format("has '{}', which is no state or group. {}", name,
                                           suggest(name, names_and_groups(scenario.filters[0]))));
}

}  // namespace

ScoreSettings read_score_settings(Section& root, const Scenario& scenario) {
  Section& score = root.section("score", "What the time-averaged error and the advice go by");
  const int last = scenario.frames() - 1;
  ScoreSettings settings{
      score.counts("frames", {}, 0, last, "the first and the last, from 0; empty for all"),
      score.texts("states", {}, "states or their groups; empty for all")};
  const std::vector<int>& frames = settings.frames;
  if (!frames.empty() && (frames.size() != 2 || frames[0] > frames[1])) {
    score.fail("frames", fmt::format("has [{}]. Give the first frame and then the last, like "
                                     "[{}, {}].",
                                     joined(frames), last / 2, last));
  }
  for (const std::string& name : settings.states) check_state(score, name, scenario);
  return settings;
}

}  // namespace kalmark::detail
