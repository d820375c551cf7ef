#include "montecarlo/scoring/bounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/bounds/cramer_rao.hpp"
#include "core/model/plain_function.hpp"
#include "kalmark/error.hpp"
#include "montecarlo/simulation/draws.hpp"

namespace kalmark::detail {
namespace {

bool stays_finite(const Matrix& path, const Problem& truth, TakenMeasurements& observe) {
  const auto finite = [](std::span<const double> values) {
    return std::ranges::all_of(values, [](double x) { return std::isfinite(x); });
  };
  return finite(path.cells()) && std::ranges::all_of(truth.schedule, [&](const Step& step) {
           return finite(observe(path.row(step.frame), step.now));
         });
}

/// The expectations in the posterior bound are means over true paths. Their number depends on the
/// scenario's size alone, so that a run with more trials has the same bound. `remark` tells of
/// paths that had to be left out.
std::vector<Matrix> sample_paths(const Scenario& scenario, const Problem& truth, bool linear,
                                 std::string& remark) {
  const SystemModel& model = *truth.model;
  // The cost of one path. The paths share a fixed budget, within limits on their number.
  const double work = scenario.frames() * std::pow(model.size() + model.observe.size + 4, 3);
  const int drawn = linear       ? 1
                    : work > 1e9 ? 8
                                 : static_cast<int>(std::clamp(1e8 / work, 32.0, 1024.0));
  std::vector<Matrix> paths = engine::draw_true_paths(scenario, drawn);
  TakenMeasurements observe(model);
  const std::size_t dropped =
      std::erase_if(paths, [&](const Matrix& path) { return !stays_finite(path, truth, observe); });
  const char* const remedy = "Check the equations, or lower 'dt', 'frames' or the prior's 'sigma'.";
  if (paths.empty())
    throw InputError(fmt::format(
        "The true state and its measurements do not stay finite in any trial. {}", remedy));
  if (dropped > 0) {
    remark = fmt::format(
        " In {} of {} drawn paths the true state or a measurement is not finite. Such trials fail "
        "or go unmeasured through no fault of a filter. {}",
        dropped, drawn, remedy);
  }
  return paths;
}

/// A filter that goes wrong there is not to blame either.
std::string remark_on_sight(const Scenario& scenario) {
  const auto chances = scenario.sensing.visibility.cells();
  if (std::ranges::max(chances) == 0) return " Nothing is ever measured.";
  const auto ideal = scenario.ideal_measurements.cells();
  const auto hidden =
      std::ranges::find_if(ideal, [](double z) { return std::isnan(z); }) - ideal.begin();
  if (hidden == std::ssize(ideal)) return "";
  const auto channels = std::ssize(scenario.channels);
  return fmt::format(" At frame {}, point {} is behind a camera or in a gap of the recording.",
                     hidden / channels, scenario.channels[hidden % channels].point + 1);
}

std::string remark_on_noise(const Sensing& sensing) {
  const bool regular = sensing.kind == NoiseKind::gaussian || sensing.kind == NoiseKind::student;
  std::string text = regular ? ""
                             : " Bounded noise has no regular bound, so this is the one for "
                               "Gaussian noise of the same variance.";
  if (!sensing.law.is_normal())
    text +=
        " It takes the Fisher information of the noise's own heavy-tailed law, which a Kalman "
        "filter does not make full use of.";
  return text;
}

/// The variances of the truth's prior where it has one, and otherwise the filter's.
std::vector<double> bound_prior(const Scenario& scenario, const FilterSetup& filter) {
  std::vector<double> variance =
      (filter.bounded && !filter.truth_obeys_model ? *filter.bounded : filter.ideal).prior.variance;
  if (const auto& truth = scenario.random_truth) {
    for (std::size_t i = 0; i < truth->prior.variance.size(); ++i) {
      if (truth->prior.variance[i] > 0) variance[i] = truth->prior.variance[i];
    }
  }
  return variance;
}

std::string explain(const Scenario& scenario, const FilterSetup& filter, bool posterior,
                    bool constrained, std::size_t paths) {
  std::string text;
  if (scenario.random_truth) {
    text =
        "The truth is drawn anew in each trial, so this is the posterior Cramér-Rao bound "
        "(Tichavský's recursion), from the prior and the truth's process noise.";
    if (paths > 1)
      text += fmt::format(
          " It averages information over {} true paths, and where they differ much, no estimator "
          "comes near it.",
          paths);
    if (!draws_from(scenario, bound_prior(scenario, filter))) {
      text +=
          " Not every first state is drawn from the prior, so a filter may beat the bound in the "
          "first frames.";
    }
  } else if (posterior) {
    text =
        "This is the posterior Cramér-Rao bound along the true path. It assumes the model and its "
        "process noise, which this motion does not obey: it is a yardstick, and a filter may beat "
        "it.";
  } else {
    text =
        "The truth is fixed and has no process noise, so this is the Cramér-Rao bound for unbiased "
        "estimators, from the measurements alone. A filter's prior can beat it in the first "
        "frames.";
    if (!filter.truth_obeys_model && !filter.bounded)
      text += " It assumes the model, which this motion does not obey.";
  }
  if (filter.bounded && !filter.truth_obeys_model)
    text +=
        " It is for an estimator that knows the truth's own equations and noise, as this filter "
        "does not.";
  if (scenario.random_truth && !scenario.inputs.empty())
    text += " The inputs count as given, and their noise as process noise.";
  text += remark_on_noise(scenario.sensing);
  if (constrained) text += " It is for an estimator that keeps the quaternion at unit length.";
  if (filter.kind.smoothing) text += " It is the smoother's bound, from all frames.";
  return text;
}

bool is_constrained(const FilterSetup& filter) {
  return !filter.kind.batch && filter.tuned.model->space.resets(Reset::Moves::mean);
}

bool has_same_noise(const Step& first, const Step& second) {
  const Interval& a = *first.interval;
  const Interval& b = *second.interval;
  return &a == &b || (a.plant_noise_scale == b.plant_noise_scale &&
                      std::ranges::equal(a.noise_root.cells(), b.noise_root.cells()));
}

/// A stable plant without noise takes a bound below the truth's own error, and then below any
/// number.
std::vector<double> find_resolution(const Scenario& scenario, const Problem& problem,
                                    const Matrix& path, const Matrix& bound) {
  const int last = bound.rows() - 1;
  const std::vector<double> truth =
      PlainFunction(problem.model->report).value(path.row(last), problem.schedule[last].now);
  const bool integrated = problem.model->fine_transition.has_value();
  std::vector<double> resolution(bound.columns());
  for (int q = 0; q < bound.columns(); ++q) {
    double widest = 0;
    for (int k = 0; integrated && k < scenario.frames(); ++k)
      widest = std::fmax(widest, bound[k][q]);
    // The truth's relative error is its integrator's, or else rounding.
    const double precision = integrated ? 1e-10 : 2e-16;
    resolution[q] = precision * std::abs(truth[q]) + 1e-12 * widest + 1e-100;
  }
  return resolution;
}

Bound compute(const Scenario& scenario, const FilterSetup& filter) {
  const SystemModel& model = *filter.ideal.model;
  auto [problem, posterior, constrained, smoothing, scale_information] =
      bound_problem(scenario, filter);
  if (scenario.sensing.kind == NoiseKind::none || problem.noise.exact) {
    return {
        Matrix(scenario.frames(), model.report.size, NAN),
        "none",
        std::string("A measurement has no noise, so there is no Cramér-Rao bound.") +
            (problem.noise.exact
                 ? " With a sigma of 0 the filters trust it fully, and may never mend an early "
                   "error; noise.kind = \"none\" takes the noise away and leaves them their sigma."
                 : ""),
        {}};
  }
  if (const auto& fine = problem.model->fine_transition) {
    const auto finer = std::make_shared<SystemModel>(*problem.model);
    finer->transition = *fine;
    problem.model = finer;
  }
  std::vector<Matrix> paths{*filter.true_states};
  std::string remark;
  if (const auto& truth = scenario.random_truth)
    paths = sample_paths(scenario, *truth, problem.is_linear(), remark);
  const BoundInput input{problem,     paths,     scenario.sensing.visibility,
                         constrained, smoothing, scale_information};
  const Matrix whole = posterior ? posterior_bound(input) : parametric_bound(input);
  Bound bound{in_own_quantities(whole, filter),
              posterior ? "posterior" : "parametric",
              explain(scenario, filter, posterior, constrained, paths.size()) + remark +
                  remark_on_sight(scenario),
              {}};
  for (int q = 0; q < model.report.size; ++q) {
    if (std::isnan(bound.deviation[scenario.frames() - 1][q]))
      bound.unobservable.push_back(model.quantities[q].name);
  }
  const std::vector<double> resolution = find_resolution(scenario, problem, paths[0], whole);
  for (const int place : quantity_places(filter)) {
    const double last = whole[scenario.frames() - 1][place];
    bound.resolution.push_back(resolution[place]);
    bound.unresolved.push_back(last > 0 && last < resolution[place]);
  }
  for (int q = 0; q < model.report.size; ++q) {
    if (!bound.unresolved[q]) continue;
    bound.explanation += fmt::format(
        " The bound on {} falls below the truth's own digits, so the overall error leaves it out.",
        model.quantities[q].name);
  }
  return bound;
}

}  // namespace

BoundProblem bound_problem(const Scenario& scenario, const FilterSetup& filter) {
  const LawInformation information = fisher_information(scenario.sensing.law);
  BoundProblem bound{reference_problem(filter),
                     scenario.random_truth || has_process_noise(reference_problem(filter).schedule),
                     is_constrained(filter), filter.kind.smoothing, information.scale};
  if (!filter.bounded) bound.problem.noise = scenario.sensing.noise;
  bound.problem.noise.scale(1 / information.location);
  bound.problem.prior.variance = bound_prior(scenario, filter);
  return bound;
}

bool draws_from(const Scenario& scenario, const std::vector<double>& variances) {
  return scenario.random_truth &&
         std::ranges::mismatch(scenario.random_truth->prior.variance, variances).in1 ==
             scenario.random_truth->prior.variance.end();
}

std::vector<int> quantity_places(const FilterSetup& filter) {
  const std::vector<Quantity>& all = reference_problem(filter).model->quantities;
  std::vector<int> places;
  for (const Quantity& own : filter.tuned.model->quantities) {
    places.push_back(static_cast<int>(
        filter.bounded ? std::ranges::find(all, own.name, &Quantity::name) - all.begin()
                       : std::ssize(places)));
  }
  return places;
}

Matrix in_own_quantities(const Matrix& table, const FilterSetup& filter) {
  const std::vector<int> places = quantity_places(filter);
  Matrix own(table.rows(), static_cast<int>(places.size()));
  for (int k = 0; k < own.rows(); ++k) {
    for (int q = 0; q < own.columns(); ++q) own[k][q] = table[k][places[q]];
  }
  return own;
}

std::size_t first_with_same_bound(const Scenario& scenario, std::size_t filter) {
  const FilterSetup& own = scenario.filters[filter];
  const bool posterior =
      scenario.random_truth || has_process_noise(reference_problem(own).schedule);
  const auto key = [&](const FilterSetup& setup) {
    std::vector<double> prior = bound_prior(scenario, setup);
    // The parametric bound asks of the prior only which states are known.
    for (double& variance : prior) variance = posterior || variance == 0 ? variance : 1;
    return std::tuple(setup.true_states.get(), is_constrained(setup), setup.kind.smoothing, prior,
                      draws_from(scenario, prior), quantity_places(setup), setup.truth_obeys_model);
  };
  return std::ranges::find_if(scenario.filters,
                              [&](const FilterSetup& other) {
                                return key(other) == key(own) &&
                                       std::ranges::equal(reference_problem(other).schedule,
                                                          reference_problem(own).schedule,
                                                          has_same_noise);
                              }) -
         scenario.filters.begin();
}

std::vector<Bound> matching_bounds(const Scenario& scenario) {
  std::vector<Bound> bounds;
  for (std::size_t f = 0; f < scenario.filters.size(); ++f) {
    const std::size_t first = first_with_same_bound(scenario, f);
    bounds.push_back(first < f ? Bound(bounds[first]) : compute(scenario, scenario.filters[f]));
  }
  return bounds;
}

}  // namespace kalmark::detail
