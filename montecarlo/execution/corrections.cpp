#include "montecarlo/execution/corrections.hpp"

#include <algorithm>
#include <cmath>

namespace kalmark::detail {
namespace {

/// Whether `holds(quantity, sums)` at any frame that has an estimate.
template <class Predicate>
bool any_cell(const FilterSums& sums, const Predicate& holds) {
  for (const PopulationSums* population : {&sums.kept, &sums.lost}) {
    const Table<ErrorSums>& cells = population->errors;
    for (int k = 0; population->trials > 0 && k < cells.rows(); ++k) {
      for (int q = 0; q < cells.columns(); ++q) {
        if (cells[k][q].error.count > 0 && holds(q, cells[k][q])) return true;
      }
    }
  }
  return false;
}

/// The greatest variance of an angle or a rotation: in the prior, or as the filter claimed it.
double widest_angle(const Problem& problem, const FilterSetup& filter, const FilterSums& sums) {
  const SystemModel& model = *problem.model;
  double widest = 0;
  for (const auto& [kind, first, first_error] : model.space.parts()) {
    for (int i = first_error; kind != &real_state && i < first_error + kind->dimension; ++i) {
      widest = std::max(widest, problem.prior.variance[i]);
      any_cell(sums, [&](int q, const ErrorSums& cell) {
        if (filter.tuned.model->quantities[q].name == model.states[i])
          widest = std::max(widest, cell.claimed_variance / cell.error.count);
        return false;
      });
    }
  }
  return widest;
}

/// Of one estimator: the filter itself, or one of its modes.
const char* change_in_method(const EstimatorKind& kind, const Problem& problem,
                             const FilterSetup& filter, const FilterSums& sums) {
  const Tuning& tuning = problem.tuning;
  const bool searches = kind.batch || tuning.start.frames > 0;
  if (kind.name == "pf" && tuning["pf.bandwidth"] > 0 && !problem.has_gaussian_posterior())
    return "its kernel then blurred separate peaks";
  if (problem.model->space.has_transport() &&
      (searches || kind.smoothing || kind.name == "iekf" || problem.modes))
    return "it then lacked a Jacobian of the rotations";
  if (searches && !tuning.measured_frames.is_all())
    return "its search then counted frames without a measurement";
  if (problem.modes && problem.modes->rates.empty() &&
      std::ranges::count(problem.modes->transition.cells(), 0) > 0)
    return "a mode's probability could then underflow for good";
  if (kind.name == "ckf" || kind.settings.name == "ukf") {
    const double spread = tuning.sigma_points(kind).spread(problem.model->dimension());
    // The stored variances are those after an update, which the prediction may have doubled.
    if (spread * std::sqrt(2 * widest_angle(problem, filter, sums)) > widest_sigma_angle)
      return "its sigma points then folded back past half a turn";
  }
  return nullptr;
}

const char* change_in_filter(const FilterSetup& filter, const FilterSums& sums) {
  if (const char* change = change_in_method(filter.kind, filter.tuned, filter, sums)) return change;
  for (std::size_t j = 0; filter.tuned.modes && j < filter.tuned.modes->modes.size(); ++j) {
    const Mode& mode = filter.tuned.modes->modes[j];
    if (const char* change = change_in_method(mode.kind, mode.problem, filter, sums)) return change;
  }
  const SystemModel& model = *filter.tuned.model;
  const auto may_overflow = [](const Function& function) {
    return function.value.flow || reads(function.value, Op::pow);
  };
  if (!sums.failures.empty() && model.kind == "equations" &&
      (!model.plant_restrictions.empty() || !model.measurement_restrictions.empty() ||
       may_overflow(model.transition) || may_overflow(model.observe)))
    return "some of its breakdowns may have been false, or put down to the wrong cause";
  const auto is_sure_and_wrong = [&](int q, const ErrorSums& cell) {
    constexpr double rounding = 1e-6;
    return !model.quantities[q].derived && cell.claimed_variance <= 0 &&
           std::hypot(cell.error.mean, std::sqrt(cell.error.m2 / cell.error.count)) > rounding;
  };
  // An exact measurement that is not linear leaves such an error in a combination of states.
  if (any_cell(sums, is_sure_and_wrong) || (filter.tuned.noise.exact && !filter.tuned.is_linear()))
    return "its NEES then left out an error where it claimed no variance";
  return nullptr;
}

const char* change_in_scoring(const Scoring& scoring, const FilterSums& sums) {
  const Bound& bound = scoring.bound;
  const int last = bound.deviation.rows() - 1;
  const auto was_left_out = [&](int q) {
    return bound.kind != "none" && (bound.unresolved[q] || !(bound.deviation[last][q] > 0));
  };
  if (!scoring.unresolved.empty() || std::ranges::any_of(scoring.consistency, was_left_out))
    return "its NEES and its lost trials then left out states without a bound";
  const auto is_wider = [&](int q) { return bound.larger(last, q) > bound.deviation[last][q]; };
  if (sums.lost.trials > 0 && std::ranges::any_of(scoring.consistency, is_wider))
    return "its lost trials were then judged without the path bound";
  return nullptr;
}

}  // namespace

std::string changed_since_format_2(const Scenario& scenario, std::span<const Scoring> scorings,
                                   const TrialSums& stored) {
  for (std::size_t f = 0; stored.trials > 0 && f < scenario.filters.size(); ++f) {
    const char* change = change_in_filter(scenario.filters[f], stored.filters[f]);
    if (change == nullptr) change = change_in_scoring(scorings[f], stored.filters[f]);
    if (change != nullptr)
      return "'" + scenario.filters[f].name + "' has been corrected, as " + change;
  }
  return "";
}

}  // namespace kalmark::detail
