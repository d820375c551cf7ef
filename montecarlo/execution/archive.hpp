#pragma once

// Sums as bytes, for checkpoints and for messages between ranks.

#include "montecarlo/statistics/sums.hpp"
#include "support/archive.hpp"

namespace kalmark::detail {

/// Writes a sums, or reads into one of the same shape. Checkpoints depend on this order and on
/// the members of the sums. An earlier format ends sooner.
template <class Archive, class T>
void transfer_sums(Archive& archive, T& sums, std::uint32_t format = UINT32_MAX) {
  archive(sums.trials);
  for (auto& filter : sums.filters) {
    for (auto* population : {&filter.kept, &filter.lost}) {
      archive(population->trials);
      if (population->trials == 0) continue;
      archive.all(population->errors.cells());
      archive.all(std::span(population->consistency));
      archive(population->score);
    }
    archive.list(filter.failures);
    archive(filter.histogram);
    archive(filter.labels);
    archive(filter.wrong_labels);
    archive(filter.missed_labels);
    archive(filter.timed_seconds);
    archive(filter.timed_frames);
  }
  archive.all(std::span(sums.comparisons));
  archive.all(sums.truth_sum.cells());
  if (format == 1) return;
  for (auto& filter : sums.filters) archive(filter.span_score);
  archive.all(std::span(sums.span_comparisons));
  for (auto& filter : sums.filters) archive.all(filter.diagnostics.cells());
  if (format == 2) return;
  for (auto& filter : sums.filters) archive(filter.unconverged);
  for (auto& filter : sums.filters) archive(filter.relative_score);
}

}  // namespace kalmark::detail
