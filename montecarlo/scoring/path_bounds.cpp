#include "montecarlo/scoring/path_bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "montecarlo/scoring/path_sums.hpp"
#include "montecarlo/threads.hpp"

namespace kalmark::detail {
namespace {

/// The parametric bound has no prior. One this much wider in variance than the filters' stands in
/// for none, and a trial that leaves this many times the usual bound's variance has no bound.
constexpr double no_prior = 1e12;
constexpr double unobservable = 1e6;

std::string explain(const Scenario& scenario, const FilterSetup& filter, const BoundProblem& bound,
                    std::int64_t trials) {
  const char* status =
      "It is a yardstick: it linearises at the truth, which no filter knows, and a filter may beat "
      "it.";
  if (bound.problem.is_linear() && scenario.sensing.kind == NoiseKind::gaussian &&
      scenario.sensing.law.is_normal() && draws_from(scenario, bound.problem.prior.variance)) {
    status =
        "The model is linear and Gaussian, so it is a true bound, and the Kalman filter attains "
        "it.";
  } else if (!bound.posterior && (filter.truth_obeys_model || filter.bounded)) {
    status = "It is a true bound for estimators that are unbiased whichever measurements arrive.";
  }
  return fmt::format(
      "The path bound is taken along each trial's own true path and detections, and averaged over "
      "{} trials. {}",
      trials, status);
}

/// Chunks are summed in order, so the threads do not change the rounding.
Table<PathSum> sum_over_trials(const Scenario& scenario, const FilterSetup& filter,
                               const BoundProblem& bound, const Matrix& ceilings,
                               std::int64_t trials, int threads) {
  const int chunk = bound.problem.model->dimension() > 32 ? 8 : largest_chunk;
  const int workers =
      static_cast<int>(std::min<std::int64_t>(threads, (trials + chunk - 1) / chunk));
  Table<PathSum> total(scenario.frames(), bound.problem.model->report.size);
  std::vector<Table<PathSum>> parts(workers, total);
  std::vector<std::unique_ptr<engine::PathSummer>> summers(workers);
  for (std::int64_t round = 0; round < trials; round += workers * chunk) {
    parallel_tasks(workers, [&](int w) {
      if (!summers[w])
        summers[w] = engine::make_path_summer(scenario, *filter.true_states, bound, ceilings);
      const std::int64_t first = round + w * chunk;
      summers[w]->run(first, static_cast<int>(std::clamp<std::int64_t>(trials - first, 0, chunk)),
                      parts[w]);
    });
    for (const Table<PathSum>& part : parts) {
      for (std::size_t i = 0; i < total.cells().size(); ++i) {
        total.cells()[i].variance += part.cells()[i].variance;
        total.cells()[i].trials += part.cells()[i].trials;
      }
    }
  }
  return total;
}

void add_path_bound(const Scenario& scenario, const FilterSetup& filter, std::int64_t trials,
                    int threads, Bound& result) {
  result.path_deviation = result.deviation;
  if (result.kind == "none") return;
  BoundProblem bound = bound_problem(scenario, filter);
  if (!trials_differ(scenario, bound.problem)) return;
  const std::vector<Quantity>& quantities = bound.problem.model->quantities;
  Matrix ceilings;
  if (!bound.posterior) {
    for (double& variance : bound.problem.prior.variance) variance *= no_prior;
    ceilings = Matrix(scenario.frames(), static_cast<int>(quantities.size()), INFINITY);
    const std::vector<int> places = quantity_places(filter);
    for (int k = 0; k < ceilings.rows(); ++k) {
      for (std::size_t q = 0; q < places.size(); ++q)
        ceilings[k][places[q]] = unobservable * std::pow(result.deviation[k][q], 2);
    }
  }
  const Table<PathSum> sums = sum_over_trials(scenario, filter, bound, ceilings, trials, threads);
  Matrix means(sums.rows(), sums.columns());
  std::ranges::transform(sums.cells(), means.cells().begin(),
                         [](const PathSum& sum) { return std::sqrt(sum.variance / sum.trials); });
  means = in_own_quantities(means, filter);
  for (int q = 0; q < means.columns(); ++q) {
    // What has no bound, or is known, is so on every path. But a posterior bound may underflow.
    bool was_uncertain = false;
    for (int k = 0; k < means.rows(); ++k) {
      double& cell = result.path_deviation[k][q];
      was_uncertain = was_uncertain || cell > 0;
      if (cell > 0 || (cell == 0 && was_uncertain && bound.posterior))
        cell = std::isfinite(means[k][q]) ? means[k][q] : NAN;
    }
  }
  result.path_explanation = explain(scenario, filter, bound, trials);
}

}  // namespace

bool trials_differ(const Scenario& scenario, const Problem& problem) {
  return (scenario.random_truth && !problem.is_linear()) ||
         std::ranges::any_of(scenario.sensing.visibility.cells(),
                             [](double chance) { return chance > 0 && chance < 1; });
}

void add_path_bounds(Plan& plan, std::int64_t trials, int threads) {
  const Scenario& scenario = plan.scenario;
  for (std::size_t f = 0; f < scenario.filters.size(); ++f) {
    Bound& bound = plan.scorings[f].bound;
    if (const std::size_t first = first_with_same_bound(scenario, f); first < f) {
      bound = plan.scorings[first].bound;
    } else {
      add_path_bound(scenario, scenario.filters[f], std::min(trials, most_path_bound_trials),
                     threads, bound);
    }
  }
}

}  // namespace kalmark::detail
