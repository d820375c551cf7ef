#include "core/estimators/estimator.hpp"

#include "core/estimators/implementation.hpp"
#include "core/estimators/prepared.hpp"
#include "core/estimators/search.hpp"
#include "core/estimators/table.hpp"

namespace kalmark::detail {

struct custom;

Implementation implementation_of(const EstimatorKind& kind) {
  const auto* const row = std::ranges::find(estimator_table, kind, &EstimatorRow::kind);
  return row != std::end(estimator_table) ? row->code() : implementation<custom>();
}

std::unique_ptr<Estimator> make_estimator(const EstimatorSetup& setup) {
  return make_prepared(implementation_of(setup.kind), setup);
}

double engine::estimator_bytes(const EstimatorSetup& setup, int frames) {
  const double n = setup.tuned.model->size();
  const BatchStart& start = setup.tuned.tuning.start;
  const auto inputs = double(setup.tuned.model->inputs.size());
  const double prepared = inputs > 0 ? frames * (inputs * sizeof(Lanes) + 2 * sizeof(Step)) : 0;
  // The start holds two beliefs.
  return prepared +
         sizeof(Lanes) *
             (n * n +
              (start.frames > 0 ? Search::memory(setup.ideal, start.search, start.frames) : 0) +
              implementation_of(setup.kind).memory(setup, frames));
}

}  // namespace kalmark::detail
