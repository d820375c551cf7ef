#pragma once

// Chooses each filter's Cramér-Rao bound, and explains the choice. It is the posterior bound
// (Tichavský's recursion) if the truth is random or the model has process noise, and otherwise the
// parametric one. core/bounds/ has the mathematics.

#include <vector>

#include "core/bounds/bound.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// What a filter's bound is a bound for.
struct BoundProblem {
  /// With the true noise of the measurements, and the truth's prior where it has one.
  Problem problem;
  bool posterior = false;
  bool constrained = false;  ///< This and the next two are those of `BoundInput`.
  bool smoothing = false;
  double scale_information = 2;
};

/// The problem whose bound a filter gets. With equations it is the truth's, whatever the filter
/// believes.
inline const Problem& reference_problem(const FilterSetup& filter) {
  return filter.bounded ? *filter.bounded : filter.ideal;
}

BoundProblem bound_problem(const Scenario& scenario, const FilterSetup& filter);

/// Whether the truth's first state is drawn with these variances.
bool draws_from(const Scenario& scenario, const std::vector<double>& variances);

/// Where each of the filter's quantities is among those of its bound, which may be the truth's.
std::vector<int> quantity_places(const FilterSetup& filter);
/// Those columns of a table.
Matrix in_own_quantities(const Matrix& table, const FilterSetup& filter);

/// The first filter that has the same bound as this one.
std::size_t first_with_same_bound(const Scenario& scenario, std::size_t filter);

/// For each filter, the bound that matches the truth, its model and its own constraints.
std::vector<Bound> matching_bounds(const Scenario& scenario);

}  // namespace kalmark::detail
