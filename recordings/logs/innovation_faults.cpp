#include "recordings/logs/innovation_faults.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

using Samples = std::span<const InnovationSample>;

/// In deviations. Normal noise never goes so far, and real sensors' tails seldom do.
constexpr double gross_outlier = 10;
/// A gate drops a sound measurement once in a hundred, so never this many in a row.
constexpr std::size_t shut_out_run = 20;
/// A filter has diverged if its last innovations are usually so many deviations, and persist.
constexpr double diverged_size = 5;
constexpr double diverged_correlation = 0.5;
constexpr double sound_size = 2;
constexpr std::size_t shortest_window = 10;
constexpr double deviation_per_median = 1.4826;  // Of a normal variable's size.

double median_size(Samples samples) {
  Numbers sizes;
  for (const InnovationSample& sample : samples) sizes.push_back(std::abs(sample.normalised));
  std::ranges::nth_element(sizes, sizes.begin() + std::ssize(sizes) / 2);
  return sizes[sizes.size() / 2];
}

/// An outlier comes at once. What it leaves in the estimate fades, and a manoeuvre grows.
std::vector<int> outlying_frames(Samples samples) {
  const double limit = gross_outlier * std::max(1.0, deviation_per_median * median_size(samples));
  std::vector<int> frames;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const double size = std::abs(samples[i].normalised);
    if (!samples[i].is_dropped && size > limit && size > 2 * std::abs(samples[i - 1].normalised))
      frames.push_back(samples[i].frame);
  }
  return frames;
}

/// The longest run that the gate dropped.
Samples longest_dropped(Samples samples) {
  Samples longest;
  std::size_t first = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (!samples[i].is_dropped) first = i + 1;
    if (i + 1 - first > longest.size()) longest = samples.subspan(first, i + 1 - first);
  }
  return longest;
}

/// The samples from where it diverged to the end; empty if it has not.
Samples diverged_end(Samples samples) {
  const Samples last = samples.last(std::max(shortest_window, samples.size() / 10));
  double products = 0;
  double squares = 0;
  for (std::size_t i = 1; i < last.size(); ++i) {
    products += double(last[i].normalised) * last[i - 1].normalised;
    squares += double(last[i].normalised) * last[i].normalised;
  }
  if (median_size(last) < diverged_size || products < diverged_correlation * squares) return {};
  std::size_t first = samples.size() - last.size();
  constexpr std::size_t window = 5;
  while (first >= window && median_size(samples.subspan(first - window, window)) > sound_size)
    --first;
  return samples.subspan(first < window ? 0 : first - window / 2);
}

}  // namespace

InnovationFaults find_innovation_faults(const LogStudy& study,
                                        const std::vector<std::vector<InnovationSample>>& samples) {
  const LogColumns& columns = study.scenario().log_columns;
  InnovationFaults faults;
  Texts outliers;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    if (samples[c].size() < shortest_window || study.faults.explains_innovations[c]) continue;
    const std::string& name = study.scenario().channels[c].name;
    const auto rows = [&](const std::vector<int>& frames) {
      return study.log.rows_text(static_cast<int>(columns.inputs.size() + c), frames);
    };
    const Samples dropped = longest_dropped(samples[c]);
    const Samples diverged = diverged_end(samples[c]);
    if (dropped.size() >= shut_out_run) {
      faults.lost = fmt::format(
          "is shut out by its gate, which drops {} values of {} in a row from {}. It has probably "
          "lost track, and refuses what would "
          "bring it back. Raise 'gate.probability', the 'process_noise' or the prior's 'sigma'.",
          dropped.size(), name, rows({dropped[0].frame}));
    } else if (!diverged.empty() && faults.lost.empty()) {
      faults.lost = fmt::format(
          "has diverged: from {} on, its innovations in {} are about {:.2g} times what it expects, "
          "and persist. "
          "Check the model and the guess, or raise the 'process_noise'.",
          rows({diverged[0].frame}), name, median_size(diverged));
    }
    const std::size_t sound = samples[c].size() - diverged.size();
    if (sound < shortest_window) continue;
    if (const std::vector<int> frames = outlying_frames(Samples(samples[c]).first(sound));
        !frames.empty())
      outliers.push_back(name + " in " + rows(frames));
  }
  if (!outliers.empty())
    faults.outliers = fmt::format(
        "There are gross outliers, over {} deviations from their predictions: {}. Unless the model "
        "lacks a "
        "sudden change there, drop them with gate.probability = 0.999.",
        gross_outlier, joined(outliers, "; "));
  return faults;
}

}  // namespace kalmark::detail
