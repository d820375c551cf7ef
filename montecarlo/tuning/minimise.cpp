#include "montecarlo/tuning/minimise.hpp"

#include <nlopt.h>
#include <boost/random/sobol.hpp>

#include <algorithm>
#include <cmath>
#include <exception>
#include <memory>

namespace kalmark::detail {

std::vector<Minimum> explore(const CostFunction& cost, const std::vector<double>& start,
                             int evaluations) {
  boost::random::sobol sequence(start.size());
  std::vector<Minimum> tried{{start, cost(start)}};
  for (int i = 1; i < evaluations; ++i) {
    const double reach = std::min(0.3 + double(i) / evaluations, 1.0);
    std::vector<double> point = start;
    for (double& coordinate : point)
      coordinate += reach * (std::ldexp(double(sequence()), -64) - coordinate);
    tried.push_back({point, cost(point)});
  }
  std::ranges::stable_sort(tried, {}, &Minimum::cost);
  return tried;
}

Minimum descend(const CostFunction& cost, const std::vector<double>& start, double first_step,
                int evaluations) {
  const auto size = static_cast<unsigned>(start.size());
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimiser(
      nlopt_create(NLOPT_LN_SBPLX, size), nlopt_destroy);
  if (!optimiser) throw std::bad_alloc();
  struct Search {
    const CostFunction& cost;
    nlopt_opt optimiser;
    Minimum best;
    int left;
    std::exception_ptr error{};
  } search{cost, optimiser.get(), {start, INFINITY}, evaluations};

  // An exception cannot pass through the C library.
  const auto evaluate = [](unsigned count, const double* x, double* /*gradient*/, void* data) {
    constexpr double worst = 1e6;  // Keeps infinite costs from NLopt.
    Search& own = *static_cast<Search*>(data);
    --own.left;
    try {
      const std::vector<double> point(x, x + count);
      const double value = own.cost(point);
      if (value < own.best.cost) own.best = {point, value};
      return std::min(value, worst);
    } catch (...) {
      own.error = std::current_exception();
      nlopt_force_stop(own.optimiser);
      return worst;
    }
  };
  nlopt_set_min_objective(optimiser.get(), evaluate, &search);
  nlopt_set_lower_bounds1(optimiser.get(), 0);
  nlopt_set_upper_bounds1(optimiser.get(), 1);
  constexpr double point_tolerance = 0.002;  // A smaller move ends a round.
  nlopt_set_xtol_abs1(optimiser.get(), point_tolerance);
  for (int round = 0; search.left > 0 && round < evaluations; ++round) {
    // The step varies, so that a restart from the same point tries other points.
    nlopt_set_initial_step1(optimiser.get(), first_step * (1 + 0.37 * (round % 4)));
    nlopt_set_maxeval(optimiser.get(), search.left);
    std::vector<double> point = search.best.point;
    double value = 0;
    nlopt_optimize(optimiser.get(), point.data(), &value);
    if (search.error) std::rethrow_exception(search.error);
  }
  return search.best;
}

}  // namespace kalmark::detail
