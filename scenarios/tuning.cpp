#include "scenarios/tuning.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/math/distributions.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

constexpr auto start_settings = search_settings({.first_frames = 5,
                                                 .growth = 2,
                                                 .starts = 8,
                                                 .survivors = 3,
                                                 .challengers = 2,
                                                 .iterations = 10});

std::vector<int> read_ml_frames(Section& ml, int frames) {
  std::vector<int> chosen = ml.counts("frames", {}, 0, limits::frames, "to solve, beside the last");
  std::erase_if(chosen, [&](int frame) { return frame >= frames; });
  chosen.push_back(frames - 1);
  std::ranges::sort(chosen);
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

BatchStart read_start(Section& root, int states, std::span<const StateBlock> blocks, int frames) {
  Section& section = root.section(
      "start", "A batch solution of the first frames, with its bound, as the filters' start");
  BatchStart start;
  start.frames = section.count("frames", 0, 0, limits::frames, "0: start from the prior");
  if (start.frames > frames)
    section.fail(
        "frames",
        fmt::format("exceeds the scenario's {} frames. Lower it, or raise 'frames'.", frames));
  if (start.frames == 0 && section.keys().size() <= 1) return start;
  Tuning search;
  search.read(root, {"start", start_settings});
  start.search = search.search("start");
  const std::string help = "Errors to add, for a crude start";
  start.error_variance =
      blocks.empty() ? section.each("error_variance", Numbers{0}, states, Sign::non_negative, help)
                     : read_per_state(
                           section, "error_variance", states, blocks, Sign::non_negative,
                           [](const StateBlock&) { return Numbers{0}; }, help);
  return start;
}

void read_gate(Section& root, Tuning& tuning) {
  Section& gate =
      root.section("gate", "A filter drops a measurement that lies too far from its prediction");
  const double probability = tuning.gate_probability =
      gate.number("probability", 1, Sign::probability, "that a good one passes; 1: no gate");
  if (probability == 0)
    gate.fail("probability",
              "would let nothing pass. Use a chance such as 0.999, or 1 for no gate.");
  for (std::size_t i = 0; probability < 1 && i < tuning.gate.size(); ++i)
    tuning.gate[i] = chi_square_quantile(double(i + 1), probability);
}

}  // namespace

Tuning read_filter_tuning(Section& root) {
  Tuning tuning;
  for (const EstimatorKind& kind : estimator_kinds()) {
    if (kind.is_kalman()) tuning.read(root, kind.settings);
  }
  return tuning;
}

Tuning read_tuning(Section& root, int states, std::span<const StateBlock> blocks, int frames) {
  Tuning tuning = read_filter_tuning(root);
  tuning.pseudo_inverse = root.section("gain", "For ekf, iekf, ukf, ckf and rts")
                              .number("pseudo_inverse", 0, Sign::non_negative,
                                      "ignore innovation variances below this; 0: none");

  read_gate(root, tuning);
  tuning.ml_frames = read_ml_frames(root.section("ml"), frames);
  for (const EstimatorKind& kind : estimator_kinds()) {
    if (!kind.is_kalman()) tuning.read(root, kind.settings);
  }
  tuning.start = read_start(root, states, blocks, frames);
  return tuning;
}

void check_tuning(Section& root, const EstimatorKind& kind, const Tuning& tuning, int states) {
  if (kind.check != nullptr)
    kind.check(root.section(std::string(kind.settings.name)), tuning, states);
}

}  // namespace kalmark::detail
