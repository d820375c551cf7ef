#pragma once

// Reads the keys of a scenario for tracking, which docs/tracking.md lists.

#include "recordings/recording.hpp"

namespace kalmark::detail {

struct TrackSettings {
  ColumnChoice columns;
  KnownPoints structure;  ///< Of a simulation whose model knows it.
  bool check = true;
};

/// Fills the parts of a recording that its scenario gives, and reads its tracks and times as the
/// scenario says.
TrackSettings read_track_settings(const std::filesystem::path& tracks, const ScenarioSource& source,
                                  const std::vector<std::string>& assignments, bool has_points,
                                  Recording& recording);

}  // namespace kalmark::detail
