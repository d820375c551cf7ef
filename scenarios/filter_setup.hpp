#pragma once

// A scenario's filters. Each gets two problems: the tuned one, which is what it believes, and the
// ideal one, which the batch estimators solve. A [filter.NAME] table is called a tuned copy: it
// takes from the scenario whatever it does not set.

#include <functional>

#include "scenarios/models/model_setup.hpp"
#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// The model, as the scenario's root or a [filter.NAME] table configures it.
using ModelReader = std::function<AnySetup(Section&)>;

/// Reads `filters` and the [filter.NAME] tables into a scenario whose other parts are set.
/// Returns what a filter is that has no table.
FilterSetup read_filters(Section& root, const AnySetup& base, const ModelReader& read_model,
                         const ScenarioChanges& changes, Scenario& scenario);

/// One such table. It shares what it can with `earlier` filters, of which the first has no table.
FilterSetup read_copy(Section& root, Section& section, const std::string& name,
                      const AnySetup& base, const ModelReader& read_model, const Scenario& scenario,
                      std::span<const FilterSetup> earlier);

/// The same model with its accurate plant, where it has one.
std::shared_ptr<const SystemModel> accurate_model(const std::shared_ptr<const SystemModel>& model);

}  // namespace kalmark::detail
