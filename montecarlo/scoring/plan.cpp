#include "montecarlo/scoring/plan.hpp"

#include <algorithm>

#include "core/math/distributions.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/scoring/bounds.hpp"
#include "montecarlo/scoring/path_bounds.hpp"
#include "montecarlo/scoring/span_score.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

/// The path bound that judges single trials is that of so many. A fixed number keeps a trial the
/// same however many others are run.
constexpr std::int64_t pilot_trials = 32;

const std::vector<Quantity>& quantities(const Plan& plan, std::size_t filter) {
  return plan.scenario.filters[filter].tuned.model->quantities;
}

/// Not positive where errors cannot be measured in it.
double last_bound(const Bound& bound, int q) {
  return !bound.unresolved.empty() && bound.unresolved[q]
             ? 0
             : bound.deviation[bound.deviation.rows() - 1][q];
}

/// Where a quantity of this name is in each filter's list; empty unless all have it.
std::vector<int> places(const Plan& plan, const std::string& name) {
  std::vector<int> found;
  for (std::size_t f = 0; f < plan.scorings.size(); ++f) {
    const auto place = std::ranges::find(quantities(plan, f), name, &Quantity::name);
    if (place == quantities(plan, f).end()) return {};
    found.push_back(static_cast<int>(place - quantities(plan, f).begin()));
  }
  return found;
}

/// Groups and weights for the quantities that all filters share. The first filter's bound is the
/// unit for all, or a filter could win by having a looser bound.
void weigh_shared_quantities(Plan& plan) {
  const auto unit = [&](int q) { return last_bound(plan.scorings[0].bound, q); };
  const std::vector<Quantity>& first = quantities(plan, 0);
  std::vector<std::vector<int>> shared;
  for (const Quantity& quantity : first) {
    std::vector<int> where = places(plan, quantity.name);
    if (where.empty()) continue;
    if (std::find(plan.groups.begin() + 1, plan.groups.end(), quantity.group) == plan.groups.end())
      plan.groups.push_back(quantity.group);
    const auto group =
        std::find(plan.groups.begin() + 1, plan.groups.end(), quantity.group) - plan.groups.begin();
    bool derived = false;
    for (std::size_t f = 0; f < where.size(); ++f) {
      plan.scorings[f].groups[where[f]] = static_cast<int>(group);
      derived = derived || quantities(plan, f)[where[f]].derived;
    }
    if (!derived) shared.push_back(std::move(where));
  }
  if (shared.empty())
    throw InputError(
        "The filters share no state, so they cannot be compared. Run them apart with " +
        option("filters") + ".");
  plan.relative_in_bounds = false;
  for (const std::vector<int>& where : shared) {
    for (std::size_t f = 0; f < where.size(); ++f) plan.scorings[f].is_shared[where[f]] = true;
    if (plan.scorings[0].bound.larger(plan.scenario.frames() - 1, where[0]) > 0)
      plan.relative_in_bounds = true;
  }
  const auto has_unit = [&](const std::vector<int>& where) { return unit(where[0]) > 0; };
  plan.score_in_bounds = std::ranges::any_of(shared, has_unit);
  if (plan.score_in_bounds) std::erase_if(shared, std::not_fn(has_unit));
  for (const std::vector<int>& where : shared) {
    const double scale = plan.score_in_bounds ? unit(where[0]) : 1;
    for (std::size_t f = 0; f < where.size(); ++f)
      plan.scorings[f].weights[where[f]] = 1 / (scale * scale * double(shared.size()));
  }
}

/// Chooses the quantities of NEES and loss. Unobservable ones count only if all are so.
void choose_judged(const std::vector<Quantity>& own, Scoring& scoring) {
  const Bound& bound = scoring.bound;
  const int last = bound.deviation.rows() - 1;
  std::vector<int> unbounded;
  for (int q = 0; q < std::ssize(own); ++q) {
    if (own[q].derived) continue;
    (bound.larger(last, q) > 0              ? scoring.consistency
     : std::isnan(bound.deviation[last][q]) ? unbounded
     : bound.deviation[last][q] == 0        ? scoring.known
                                            : scoring.unresolved)
        .push_back(q);
  }
  if (scoring.consistency.empty()) scoring.consistency = unbounded;
}

void list_comparisons(Plan& plan) {
  const int frames = plan.scenario.frames();
  const std::int64_t spans = std::min(plan.scenario.comparison_spans, frames);
  for (std::int64_t s = 0; s < spans; ++s)
    plan.spans.emplace_back(s * frames / spans, (s + 1) * frames / spans - 1);
  if (plan.spans.back().first < frames - 1) plan.spans.emplace_back(frames - 1, frames - 1);
  const int filters = static_cast<int>(plan.scorings.size());
  for (int a = 0; a < filters; ++a) {
    for (int b = a + 1; b < filters; ++b) {
      for (const std::string& group : plan.groups) {
        for (const auto& [first, last] : plan.spans)
          plan.comparisons.push_back({a, b, group, first, last});
      }
    }
  }
}

}  // namespace

std::vector<bool> estimated_frames(const FilterSetup& filter, int frames) {
  const Tuning& tuning = filter.tuned.tuning;
  std::vector<bool> estimated(frames, filter.kind.every_frame);
  if (!filter.kind.every_frame) {
    for (const int frame : tuning.ml_frames) estimated[frame] = true;
  } else if (!filter.kind.batch) {
    std::fill_n(estimated.begin(), std::max(tuning.start.frames - 1, 0), false);
  }
  return estimated;
}

TrialSums Plan::empty_sums() const {
  TrialSums sums;
  for (std::size_t f = 0; f < scorings.size(); ++f) {
    PopulationSums empty;
    empty.errors = {scenario.frames(), static_cast<int>(quantities(*this, f).size())};
    empty.consistency.resize(scenario.frames());
    FilterSums& filter = sums.filters.emplace_back();
    filter.kept = empty;
    filter.lost = std::move(empty);
    filter.diagnostics = {scenario.frames(),
                          static_cast<int>(scenario.filters[f].diagnostic_labels().size())};
  }
  sums.comparisons.resize(comparisons.size());
  sums.span_comparisons.resize(span.causal_pairs.size());
  if (scenario.random_truth)
    sums.truth_sum = Matrix(scenario.frames(), scenario.random_truth->model->report.size);
  return sums;
}

int chunk_size_for(const Scenario& scenario, int frames) {
  // Larger chunks reduce more cheaply, until their errors no longer fit the second-level cache.
  const double cells = double(frames) * double(scenario.filters[0].tuned.model->quantities.size());
  return cells <= 1024 ? largest_chunk : cells <= 4096 ? 32 : 16;
}

Plan outline_plan(const Scenario& scenario) {
  Plan plan{.scenario = scenario,
            .scorings = std::vector<Scoring>(scenario.filters.size()),
            .chunk_size = chunk_size_for(scenario, scenario.frames())};
  if (const auto& labelling = scenario.sensing.labelling; labelling.enabled)
    plan.label_gate = chi_square_quantile(scenario.channels.back().axis + 1, labelling.gate);
  return plan;
}

void complete_plan(Plan& plan) {
  const Scenario& scenario = plan.scenario;
  std::vector<Bound> bounds = matching_bounds(scenario);
  for (std::size_t f = 0; f < bounds.size(); ++f) plan.scorings[f].bound = std::move(bounds[f]);
  add_path_bounds(plan, pilot_trials, 1);
  for (std::size_t f = 0; f < bounds.size(); ++f) {
    Scoring& scoring = plan.scorings[f];
    scoring.estimated = estimated_frames(scenario.filters[f], scenario.frames());
    const std::vector<Quantity>& own = quantities(plan, f);
    scoring.weights.resize(own.size());
    scoring.is_shared.resize(own.size());
    scoring.groups.resize(own.size(), -1);
    choose_judged(own, scoring);
  }
  weigh_shared_quantities(plan);
  list_comparisons(plan);
  plan_span(plan);
}

}  // namespace kalmark::detail
