#include "scenarios/equations/follow_route.hpp"

#include <algorithm>
#include <cmath>

namespace kalmark::detail {
namespace {

/// The same formulas, with each table's value at the frame in place of that entry.
Formulas with_tables(Formulas own, std::vector<LookupTable::Shared> tables) {
  if (std::ranges::count(tables, nullptr) == 0) own = nullptr;
  return [own = std::move(own), tables = std::move(tables)](const Operands& at) {
    Exprs values = own ? own(at) : Exprs(tables.size());
    for (std::size_t i = 0; i < tables.size(); ++i) {
      if (tables[i]) values[i] = (*tables[i])(at.k);
    }
    return values;
  };
}

void take_arrivals(const Route& route, Equations& equations) {
  std::vector<bool> is_routed;
  for (std::size_t c = 0; c < equations.paces.size(); ++c) {
    is_routed.push_back(route.arrivals.contains(equations.columns.measurements[c].name));
    if (is_routed[c]) equations.paces[c] = {};
  }
  if (std::ranges::count(is_routed, false) == 0) {
    equations.conditions = nullptr;
    equations.conditions_vary_with_path = false;
  }
  if (!equations.conditions) return;
  equations.conditions = [own = equations.conditions, is_routed](const Operands& at) {
    Exprs values = own(at);
    for (std::size_t c = 0; c < values.size(); ++c) values[c] = is_routed[c] ? 1 : values[c];
    return values;
  };
}

}  // namespace

StepShares follow_route(const Route& route, std::optional<double> dt, Equations& equations) {
  const std::vector<Signal>& inputs = equations.columns.inputs;
  const auto cells_of = [&](int i) {
    const auto found = route.inputs.find(inputs[i].name);
    return found != route.inputs.end() ? found->second : Numbers(route.times.size());
  };
  std::vector<LookupTable::Shared> values(inputs.size());
  for (int i = 0; i < std::ssize(inputs); ++i) {
    if (route.inputs.contains(inputs[i].name))
      values[i] = table_by_frame(input_values(route.times, cells_of(i), inputs[i].is_increment));
  }
  if (std::ranges::count(values, nullptr) == 0) equations.inputs_vary_with_path = false;
  equations.input_values = with_tables(equations.input_values, std::move(values));
  take_arrivals(route, equations);

  StepShares shares = find_step_shares(route.times, inputs, cells_of, dt);
  // The parts of an increment share its one error, as they share its value.
  std::vector<LookupTable::Shared> error_shares = shares.inputs;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    if (!inputs[i].is_increment) error_shares[i] = nullptr;
  }
  equations.true_input_factors =
      with_tables([count = inputs.size()](const Operands&) { return Exprs(count, 1); },
                  std::move(error_shares));
  return shares;
}

Table<char> held_input_noise(const Route& route, const Equations& equations, int frames) {
  Table<char> held(frames, static_cast<int>(equations.inputs.size()));
  for (int i = 0; i < held.columns(); ++i) {
    const auto found = route.inputs.find(equations.inputs[i]);
    for (int k = 1; found != route.inputs.end() && k < frames; ++k)
      held[k][i] = std::isnan(found->second[k]) ? 1 : 0;
  }
  return held;
}

void hide_gaps(const Route& route, const LogColumns& columns, Matrix& visibility) {
  for (int c = 0; c < visibility.columns(); ++c) {
    const auto found = route.arrivals.find(columns.measurements[c].name);
    if (found == route.arrivals.end()) continue;
    std::vector<bool> arrives(route.times.size());
    for (const double k : found->second) arrives[static_cast<std::size_t>(k)] = true;
    for (int k = 0; k < visibility.rows(); ++k) visibility[k][c] *= arrives[k] ? 1 : 0;
  }
}

}  // namespace kalmark::detail
