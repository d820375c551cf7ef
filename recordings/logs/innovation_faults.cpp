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

/// Whether another measurement's outlier had just thrown the estimate off.
bool is_echo(Samples samples, int frame, const std::vector<std::vector<int>>& outlying,
             std::size_t own) {
  const int before =
      (std::ranges::lower_bound(samples, frame, {}, &InnovationSample::frame) - 1)->frame;
  for (std::size_t c = 0; c < outlying.size(); ++c) {
    const auto other = std::ranges::lower_bound(outlying[c], before);
    if (c != own && other != outlying[c].end() && *other < frame) return true;
  }
  return false;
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
  // Whatever the innovations do may follow from those.
  if (!study.faults.empty()) return faults;
  const auto rows_of = [&](std::size_t c, const std::vector<int>& frames) {
    return study.log.rows_text(static_cast<int>(columns.inputs.size() + c), frames);
  };
  std::vector<std::vector<int>> outlying(samples.size());
  for (std::size_t c = 0; c < samples.size(); ++c) {
    if (samples[c].size() < shortest_window) continue;
    const std::string& name = study.scenario().channels[c].name;
    const Samples dropped = longest_dropped(samples[c]);
    const Samples diverged = diverged_end(samples[c]);
    if (dropped.size() >= shut_out_run) {
      faults.lost = fmt::format(
          "is shut out by its gate, which drops {} values of {} in a row from {}. It has probably "
          "lost track, and refuses what would bring it back. Raise the 'process_noise', or at the "
          "start the prior's 'sigma', or open the gate with gate.probability = 1.",
          dropped.size(), name, rows_of(c, {dropped[0].frame}));
    } else if (!diverged.empty() && faults.lost.empty()) {
      faults.lost = fmt::format(
          "has diverged: from {} on, its innovations in {} are about {:.2g} times what it expects, "
          "and persist. Check the model and the guess, or raise the 'process_noise'.",
          rows_of(c, {diverged[0].frame}), name, median_size(diverged));
    }
    const std::size_t sound = samples[c].size() - diverged.size();
    if (sound >= shortest_window) outlying[c] = outlying_frames(Samples(samples[c]).first(sound));
  }
  Texts outliers;
  for (std::size_t c = 0; c < samples.size(); ++c) {
    std::vector<int> frames = outlying[c];
    std::erase_if(frames, [&](int frame) { return is_echo(samples[c], frame, outlying, c); });
    if (frames.empty()) continue;
    // A wide prior takes the first value on trust, so that a bad one shows only in the next.
    const bool may_be_first = frames[0] == samples[c][1].frame;
    outliers.push_back(fmt::format("{} in {}{}", study.scenario().channels[c].name,
                                   rows_of(c, frames),
                                   may_be_first ? ", or else a value before that" : ""));
  }
  if (!outliers.empty())
    faults.outliers = fmt::format(
        "There are gross outliers, over {} deviations from their predictions: {}. Unless the model "
        "lacks a sudden change there, drop them with gate.probability = 0.999.",
        gross_outlier, joined(outliers, "; "));
  return faults;
}

}  // namespace kalmark::detail
