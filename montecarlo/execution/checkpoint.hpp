#pragma once

// A run's sums as bytes, from which it can be resumed or extended. In order: a magic line, the
// format's version, the scenario and what else must match, the accumulator's two sums, and a
// checksum of all that.

#include <optional>
#include <string>
#include <string_view>

#include "montecarlo/execution/accumulator.hpp"

namespace kalmark::detail {

/// Version 2 adds the sums over the scored span, and version 3 the count of unconverged trials.
/// Each also marks its trials as drawn since some corrections: see
/// `Scenario::changed_since_format_1`, and montecarlo/execution/corrections.hpp.
inline constexpr std::uint32_t checkpoint_format_version = 3;

/// The accumulator holds whole chunks only, so a run can go on from it to any greater number of
/// trials.
std::string write_checkpoint(const Scenario& scenario, const Accumulator& accumulator);

struct CheckpointOrigin {
  std::string instruction_set;
  /// If not empty, why its trials are not today's. Its sums then stand as they are.
  std::string outdated;
};

/// Fills an empty accumulator. Throws InputError, naming `origin`, if the bytes are damaged, belong
/// to another scenario, or are outdated and would have to be added to.
CheckpointOrigin read_checkpoint(std::string_view bytes, const std::string& origin,
                                 const Scenario& scenario, Accumulator& accumulator);

/// What a checkpoint tells without its scenario being loaded.
struct CheckpointLabel {
  std::string scenario;  ///< Resolved. Empty in a later version's checkpoint.
  /// It is a whole group of chunks or more short of the scenario's trials.
  bool lacks_groups = true;
};

/// Empty if the bytes are damaged, or are no checkpoint.
std::optional<CheckpointLabel> read_checkpoint_label(std::string_view bytes);

}  // namespace kalmark::detail
