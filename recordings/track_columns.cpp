#include "recordings/track_columns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

/// Those from `particle` on may also head something else, such as the name of an image.
constexpr ColumnNames label_names =
    "track trackid point pointid feature featureid label id "
    "particle particleid marker markerid markername markerlabel trajectory trajectoryid tid trackn "
    "trackn\u00B0 trackno tracknumber trackindex trackname tracklet trackletid bodypart bodyparts "
    "keypoint keypoints keypointid landmark landmarkid joint node pointname pointindex target "
    "targetid object objectid tag tagid name";
constexpr ColumnNames sure_label_names = label_names.substr(0, label_names.find(" particle"));
/// ImageJ's slices are frames only where nothing else gives the time.
constexpr ColumnNames frame_names =
    "frame frameid framenumber frameno frameindex frames framenum frameidx slice slicen "
    "slicen\u00B0";
constexpr ColumnNames sure_frame_names = frame_names.substr(0, frame_names.find(" frames"));
constexpr ColumnNames camera_names = "camera cameraid cam";
constexpr ColumnNames x_names = "x positionx";
constexpr ColumnNames y_names = "y positiony";
constexpr ColumnNames z_names = "z positionz";

constexpr std::string_view absent = "none";

std::string or_chosen(const std::string& chosen, ColumnNames usual) {
  const std::string name = heading_of(chosen).name;
  return name.empty() || chosen == absent ? std::string(usual) : fmt::format("{} {}", name, usual);
}

int require_column(const TableReader& table, ColumnNames names, std::string_view role) {
  if (!table.headings().empty() && !table.find(names)) {
    table.fail(
        table.header_line(),
        fmt::format("the header has no column '{}'. Add it, or name it in 'track.{}_column'.",
                    names.substr(0, names.find(' ')), role));
  }
  return table.require(names);
}

std::vector<int> used_columns(const TrackColumns& c) {
  std::vector<int> used{c.x, c.y};
  const TimeColumns time = c.time.value_or(TimeColumns{c.x});
  for (const std::optional<int> column :
       {c.z, c.label, c.frame, c.camera, c.trial, std::optional(time.time), time.nanoseconds,
        time.receipt}) {
    if (column) used.push_back(*column);
  }
  return used;
}

/// Labels tell the rows of a frame apart, and come again in other frames. A row's number or an
/// image's name does only one of these.
bool acts_as_label(TableReader rows, int column, int frame_column) {
  std::map<std::string, std::string> frame_of;
  std::map<std::string, std::string> label_of;
  bool crowded = false;
  bool parts = false;
  bool recurs = false;
  while (!(parts && recurs) && rows.next()) {
    const std::string label(rows.text(column));
    const std::string frame(rows.text(frame_column));
    if (means_missing(label)) continue;
    const auto [first, is_new] = label_of.try_emplace(frame, label);
    crowded |= !is_new;
    parts |= first->second != label;
    recurs |= frame_of.try_emplace(label, frame).first->second != frame;
  }
  return !label_of.empty() && (parts || !crowded) && (recurs || label_of.size() == 1);
}

/// The unused columns with a label's name, best first.
std::vector<int> label_candidates(const TableReader& table, const TrackColumns& columns) {
  std::vector<Heading> headings = table.headings();
  for (const int column : used_columns(columns)) headings[column].name.clear();
  std::vector<int> found;
  for (auto best = columns_named(headings, label_names); !best.empty();
       best = columns_named(headings, label_names)) {
    found.push_back(table.require(headings[best[0]].name));
    for (const int column : best) headings[column].name.clear();
  }
  return found;
}

std::optional<int> find_label(const TableReader& table, const TrackColumns& columns,
                              int frame_column) {
  const std::vector<int> candidates = label_candidates(table, columns);
  if (candidates.empty()) return std::nullopt;
  const bool sure = is_among(table.headings()[candidates[0]].name, sure_label_names);
  if (sure && candidates.size() == 1) return candidates[0];
  for (const int column : candidates) {
    if (acts_as_label(table, column, frame_column)) return column;
  }
  return sure ? std::optional(candidates[0]) : std::nullopt;
}

std::string listed(const TableReader& table, const std::vector<int>& columns) {
  constexpr std::size_t most_listed = 12;
  std::vector<std::string> names;
  for (const int column : columns) {
    if (names.size() == most_listed) return fmt::format("{} and more", joined(names));
    const std::string& text = table.headings()[column].text;
    names.push_back(text.empty() ? fmt::format("column {}", column + 1) : quoted_cell(text));
  }
  return joined(names);
}

/// Whether any label is seen in two frames.
bool has_a_track(const Tracks& tracks) {
  std::vector<const TrackFrame*> seen_in(tracks.labels.size());
  for (const TrackFrame& frame : tracks.frames) {
    for (const Detection& detection : frame.detections) {
      if (!detection.is_labelled()) continue;
      const TrackFrame*& before = seen_in[detection.track];
      if (before != nullptr && before != &frame) return true;
      before = &frame;
    }
  }
  return false;
}

}  // namespace

TableReader open_tracks(std::string_view text, const std::string& name,
                        const ColumnChoice& choice) {
  const std::array<std::string, 8> names{or_chosen(choice.frame, frame_names),
                                         or_chosen(choice.time, time_names) + " positiont",
                                         or_chosen(choice.label, label_names),
                                         or_chosen(choice.camera, camera_names),
                                         "trial",
                                         or_chosen(choice.x, x_names),
                                         or_chosen(choice.y, y_names),
                                         or_chosen(choice.z, z_names)};
  return {text, name, std::vector<ColumnNames>(names.begin(), names.end())};
}

TrackColumns find_track_columns(const TableReader& table, const ColumnChoice& choice) {
  std::vector<int> taken;
  const auto chosen = [&](const std::string& name, std::string_view role) -> std::optional<int> {
    if (name.empty() || name == absent) return std::nullopt;
    const int column = table.chosen(name, fmt::format("track.{}_column", role));
    if (std::ranges::count(taken, column) > 0) {
      table.fail(table.header_line(),
                 fmt::format("'track.{}_column' names {}, as another key does. Change one of them.",
                             role, quoted_cell(name)));
    }
    return taken.emplace_back(column);
  };
  TrackColumns columns;
  const auto x = chosen(choice.x, "x");
  const auto y = chosen(choice.y, "y");
  columns.z = chosen(choice.z, "z");
  columns.label = chosen(choice.label, "label");
  columns.frame = chosen(choice.frame, "frame");
  columns.camera = chosen(choice.camera, "camera");
  if (const auto time = chosen(choice.time, "time")) columns.time = TimeColumns{*time};

  const auto usual = [&](ColumnNames names) {
    const std::optional<int> column = table.find(names);
    return column && std::ranges::count(taken, *column) == 0 ? column : std::nullopt;
  };
  columns.x = x ? *x : require_column(table, x_names, "x");
  columns.y = y ? *y : require_column(table, y_names, "y");
  const bool trackmate = table.headings()[columns.x].name == "positionx";
  if (choice.z.empty()) columns.z = usual(trackmate ? z_names : "z");
  if (choice.camera.empty()) columns.camera = usual(camera_names);
  columns.trial = usual("trial");
  if (choice.time.empty()) {
    columns.time = find_times(table, columns.x);
    if (columns.time && std::ranges::count(taken, columns.time->time) > 0) columns.time.reset();
    if (const auto t = usual("positiont"); trackmate && t) columns.time = TimeColumns{*t};
  }
  if (choice.frame.empty()) columns.frame = usual(columns.time ? sure_frame_names : frame_names);
  if (columns.time && is_among(table.unit(columns.time->time), "frame frames")) {
    columns.frame = columns.frame.value_or(columns.time->time);
    columns.time.reset();
  }
  if (!columns.frame && !columns.time) {
    table.fail(table.header_line(),
               "the header has no column 'frame' or 'time'. Add one, or name it in "
               "'track.frame_column' or 'track.time_column'.");
  }
  const TimeColumns time = columns.time.value_or(TimeColumns());
  if (choice.label.empty()) {
    columns.label = find_label(
        table, columns,
        columns.frame.value_or(time.receipt.value_or(time.nanoseconds.value_or(time.time))));
  }
  return columns;
}

TrackColumns find_point_columns(const TableReader& table, const ColumnChoice& choice) {
  const auto find = [&](const std::string& chosen, ColumnNames usual, std::string_view role) {
    return require_column(
        table, table.find(heading_of(chosen).name) ? or_chosen(chosen, usual) : std::string(usual),
        role);
  };
  TrackColumns columns;
  columns.label = find(choice.label, label_names, "label");
  // The tracks' x may be a pixel, so here the usual names come first.
  columns.x = find(table.find(x_names) ? "" : choice.x, x_names, "x");
  columns.y = find(table.find(y_names) ? "" : choice.y, y_names, "y");
  columns.z = find(table.find(z_names) ? "" : choice.z, z_names, "z");
  return columns;
}

std::string label_heading(const TableReader& table, int column) {
  const std::string& name = table.headings()[column].name;
  return is_among(name, sure_label_names) ? std::string() : name;
}

std::vector<std::string> column_warnings(const TableReader& table, const TrackColumns& columns,
                                         const ColumnChoice& choice, const Tracks& tracks) {
  const std::vector<int> used = used_columns(columns);
  std::vector<int> unused;
  std::vector<int> timelike;
  for (int column = 0; column < std::ssize(table.headings()); ++column) {
    if (std::ranges::count(used, column) > 0) continue;
    unused.push_back(column);
    const std::string& name = table.headings()[column].name;
    const bool counts_frames = is_among(table.unit(column), "frame frames");
    if (!counts_frames &&
        (name.starts_with("time") || is_among(name, "*time *stamp ts tms tsec"))) {
      timelike.push_back(column);
    }
  }
  std::vector<std::string> warnings;
  const bool doubtful = choice.label.empty() && !unused.empty();
  if (doubtful && tracks.labels.empty()) {
    warnings.push_back(fmt::format(
        "{} is read as unlabelled, with no use for {}. If the labels are there, name their column "
        "in 'track.label_column'; if there are none, set it to \"none\".",
        table.name(), listed(table, unused)));
  } else if (choice.label.empty() && columns.label) {
    const std::string label = listed(table, {*columns.label});
    std::vector<int> rivals;
    std::ranges::copy_if(unused, std::back_inserter(rivals), [&](int column) {
      return is_among(table.headings()[column].name, label_names);
    });
    if (!tracks.labels.empty() && tracks.frames.size() > 1 && !has_a_track(tracks)) {
      warnings.push_back(fmt::format(
          "{}: no label in {} is seen twice, so it may only number the rows. Name the column of "
          "labels in 'track.label_column', or set it to \"none\".",
          table.name(), label));
    } else if (!rivals.empty() &&
               !is_among(table.headings()[*columns.label].name, "track trackid")) {
      warnings.push_back(
          fmt::format("{}: the labels are taken from {}, and not from {}. Settle it with "
                      "'track.label_column'.",
                      table.name(), label, listed(table, rivals)));
    }
  }
  if (choice.time.empty() && !columns.time && !timelike.empty()) {
    warnings.push_back(fmt::format(
        "{} is timed by its frame numbers and 'dt', with no use for {}. If the times are there, "
        "name their column in 'track.time_column'; if not, set it to \"none\".",
        table.name(), listed(table, timelike)));
  }
  return warnings;
}

}  // namespace kalmark::detail
