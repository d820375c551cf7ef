// Recorded feature tracks and known points. Nothing read depends on the order of a file's rows.
// Bad files throw InputError.
#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "core/geometry/plain.hpp"

namespace kalmark::detail {

struct Detection {
  static constexpr int unlabelled = -1;

  int camera = 0;          ///< An index into Tracks::cameras.
  int track = unlabelled;  ///< An index into Tracks::labels.
  Triple position{};       ///< z is 0 in an image.

  bool is_labelled() const { return track != unlabelled; }
  bool operator==(const Detection&) const = default;
};

struct TrackFrame {
  std::int64_t number = 0;  ///< From the `frame` column, which may skip; without one 0, 1, 2, ...
  double time = 0;          ///< Seconds since the first frame; 0 without a `time` column.
  std::vector<Detection> detections;  ///< Those seen, by camera and then track. There may be none.

  bool is_labelled() const { return std::ranges::all_of(detections, &Detection::is_labelled); }
  bool operator==(const TrackFrame&) const = default;
};

/// The headings that the user has named. Empty: the usual one. "none": there is no such column.
struct ColumnChoice {
  std::string label{};
  std::string frame{};
  std::string time{};
  std::string camera{};
  std::string x{};
  std::string y{};
  std::string z{};
};

struct Tracks {
  static Tracks read(const std::filesystem::path& path, const ColumnChoice& choice = {});
  static Tracks parse(std::string_view text, const std::string& name,
                      const ColumnChoice& choice = {});

  int dimension = 2;  ///< 3 where the file has values of z.
  bool has_numbers = false;
  bool has_times = false;
  std::int64_t first_stamp = 0;  ///< The first frame's time, in nanoseconds.
  /// Shorter labels come first, so that 2 precedes 10.
  std::vector<std::string> labels;
  /// In the same order. Without a `camera` column there is one, named "".
  std::vector<std::string> cameras;
  std::vector<TrackFrame> frames;  ///< At least one, in rising order.
  std::string label_heading;       ///< To look for first in a file of points; may be empty.
  std::vector<std::string> warnings;

  bool operator==(const Tracks&) const = default;
};

/// A known structure: at least one point, in the order of Tracks::labels.
struct KnownPoints {
  static KnownPoints read(const std::filesystem::path& path, const ColumnChoice& choice = {});
  static KnownPoints parse(std::string_view text, const std::string& name,
                           const ColumnChoice& choice = {});

  std::vector<std::string> labels;
  std::vector<Triple> positions;

  bool operator==(const KnownPoints&) const = default;
};

}  // namespace kalmark::detail
