#include "reports/experiment/log_row.hpp"

#include <cmath>

#include "core/geometry/rotation.hpp"

namespace kalmark::detail {
namespace {

/// What its columns hold, for these values of its channels.
Numbers compound_cells(const CompoundColumns& compound, const double* z,
                       const LogColumns& columns) {
  if (compound.kind == CompoundColumns::Kind::quaternion) {
    Exprs q;
    return numbers(q << exp_map({z[0], z[1], z[2]}));
  }
  const bool has_height = compound.channels == 3 && !std::isnan(z[2]);
  const auto [latitude, longitude, height] =
      LocalFrame(columns.origin.value_or(LocalFrame::Point()))
          .to_geodetic({z[0], z[1], has_height ? z[2] : 0});
  return {latitude, longitude, has_height || compound.extra ? height : NAN};
}

}  // namespace

std::vector<LogCell> log_row(const LogColumns& columns, const SavedTrial& trial, int frame) {
  std::vector<LogCell> cells;
  for (const Signal& input : columns.inputs) {
    // An increment stands in the row that ends its step.
    const int row = input.is_increment ? frame - 1 : frame;
    cells.push_back({&input, row < 0 ? 0 : trial.inputs[row][cells.size()]});
  }
  const double* const z = trial.measurements[frame];
  auto compound = columns.compounds.begin();
  for (int c = 0; c < std::ssize(columns.measurements);) {
    if (compound == columns.compounds.end() || compound->first_channel != c) {
      cells.push_back({&columns.measurements[c], z[c]});
      ++c;
      continue;
    }
    const Numbers values = compound_cells(*compound, z + c, columns);
    for (int i = 0; i < compound->channels; ++i)
      cells.push_back({&columns.measurements[c++], values[i]});
    if (const std::optional<Signal>& extra = compound->extra)
      cells.push_back({&*extra, values.back()});
    ++compound;
  }
  for (auto& [signal, value] : cells) value = (value - signal->offset) / signal->scale;
  return cells;
}

}  // namespace kalmark::detail
