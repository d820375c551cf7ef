#include "core/dynamics/time_signals.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/simd/interpreter.hpp"

namespace kalmark::detail {
namespace {

constexpr double work_for_all_frames = 2e8;  // In operations.
constexpr unsigned most_samples = 2048;      // In a step.
// Both are empirical.
/// A grid resolves a signal if it sees this share of its total variation.
constexpr double resolved_share = 0.9;
/// A step's variation counts only above this share of the signal's range over all frames.
constexpr double significant_share = 0.05;

/// The total variation of a signal, as seen at both ends and at every `stride`-th sample from
/// `first`.
double variation(const Matrix& samples, int signal, int first, int stride) {
  double sum = 0;
  double last = samples[0][signal];
  for (int i = first; i < samples.rows() - 1 + stride; i += stride) {
    const double value = samples[std::min(i, samples.rows() - 1)][signal];
    if (std::isfinite(value - last)) sum += std::abs(value - last);
    last = value;
  }
  return sum;
}

}  // namespace

std::vector<int> resolve_signals(const Program& signals, int time_index,
                                 std::span<const double> times) {
  const int count = static_cast<int>(signals.outputs.size());
  const int steps = static_cast<int>(times.size()) - 1;
  if (count == 0 || steps == 0) return {1};
  const double affordable =
      work_for_all_frames / (steps * (20.0 + 5.0 * double(signals.code.size())));
  const int dense =
      static_cast<int>(std::bit_floor(unsigned(std::clamp<double>(affordable, 4, most_samples))));

  Interpreter<double> evaluate(signals.tape);
  std::vector<double> state(time_index + 1);
  Matrix samples(dense + 1, count);
  std::vector<double> least(count, INFINITY);
  std::vector<double> most(count, -INFINITY);
  // Per step and signal: the pieces that resolve its variation, and that variation.
  Table<std::pair<int, float>> needs(steps, count);
  for (int k = 0; k < steps; ++k) {
    const double dt = times[k + 1] - times[k];
    for (int i = 0; i <= dense; ++i) {
      state.back() = times[k] + dt * i / dense;
      evaluate(state.data(), nullptr, {{times[k], dt, double(k)}}, samples[i]);
      for (int s = 0; s < count; ++s) {
        if (!std::isfinite(samples[i][s])) continue;
        least[s] = std::min(least[s], samples[i][s]);
        most[s] = std::max(most[s], samples[i][s]);
      }
    }
    for (int s = 0; s < count; ++s) {
      const double whole = variation(samples, s, 0, 1);
      // Steps need not fall on the grid, so a shifted one has to see as much.
      const auto sees = [&](int stride) {
        return std::min(variation(samples, s, 0, stride),
                        variation(samples, s, stride / 3, stride)) >= resolved_share * whole;
      };
      int stride = dense;
      while (stride > 1 && !sees(stride)) stride /= 2;
      needs[k][s] = {dense / stride, float(whole)};
    }
  }

  std::vector<int> pieces(steps + 1, 1);
  for (int k = 0; k < steps; ++k) {
    for (int s = 0; s < count; ++s) {
      // Near an extremum of a slow signal there is little to see, and error control sees it.
      if (needs[k][s].second > significant_share * (most[s] - least[s]))
        pieces[k] = std::max(pieces[k], needs[k][s].first);
    }
    pieces.back() = std::max(pieces.back(), pieces[k]);
  }
  return pieces;
}

}  // namespace kalmark::detail
