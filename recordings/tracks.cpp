#include "recordings/tracks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>

#include "recordings/track_columns.hpp"
#include "support/limits.hpp"
#include "support/tables/text_file.hpp"

namespace kalmark::detail {
namespace {

struct LabelOrder {
  bool operator()(const std::string& a, const std::string& b) const {
    return a.size() != b.size() ? a.size() < b.size() : a < b;
  }
};

/// Empty for no label. pandas writes 7 as 7.0 in a column that has empty cells, and NumPy as
/// 7.000000000000000000e+00.
std::string label_in(const TableReader& table, std::optional<int> column) {
  if (!column || means_missing(table.text(*column))) return {};
  std::string label(table.text(*column));
  // 007 and 1E2 are names, and 1,000 may be a thousand.
  if (label.find_first_of(".,+") == std::string::npos) return label;
  const auto numeral = Numeral::parse(label);
  if (!numeral || label.starts_with('+') || label.ends_with('.')) return label;
  if (numeral->mark_may_group && numeral->mark == table.grouping_mark()) return label;
  const auto exact = numeral->exact();
  if (!exact || exact->billionths != 0 || numeral->value() != double(exact->whole)) return label;
  const bool padded = label.size() > 1 && label[0] == '0' && is_digit(label[1]);
  return padded ? label.substr(0, label.find_first_of(".,")) : std::to_string(exact->whole);
}

/// Numbers labels as they come, and puts them in order at the end.
class Labels {
 public:
  int add(const std::string& label) { return ids_.try_emplace(label, size()).first->second; }
  int size() const { return static_cast<int>(ids_.size()); }

  /// Fills `sorted`, and gives the place in it of each number that `add` returned.
  std::vector<int> sort_into(std::vector<std::string>& sorted) const {
    std::vector<int> places(ids_.size());
    for (const auto& [label, id] : ids_) {
      places[id] = static_cast<int>(sorted.size());
      sorted.push_back(label);
    }
    return places;
  }

 private:
  std::map<std::string, int, LabelOrder> ids_;
};

struct Row {
  std::int64_t frame = 0;
  std::int64_t stamp = 0;
  Detection detection;
  bool seen = false;
  int line = 0;
};

bool is_complete(const Triple& p) { return !std::isnan(p[0] + p[1] + p[2]); }

std::int64_t frame_number(TableReader& table, int column) {
  const ExactNumber number = table.exact(column);
  if (number.billionths != 0 || std::abs(number.whole) >= std::int64_t{1} << 62) {
    table.fail(table.line(), fmt::format("{} is not a frame number. Use whole numbers, or name the "
                                         "column 'time'.",
                                         quoted_cell(table.text(column))));
  }
  return number.whole;
}

/// Settles what only the whole file shows: the dimension, and with it which rows were seen.
void mark_seen(std::vector<Row>& rows, Tracks& tracks) {
  const auto has_z = [](const Row& row) { return !std::isnan(row.detection.position[2]); };
  tracks.dimension = std::any_of(rows.begin(), rows.end(), has_z) ? 3 : 2;
  for (Row& row : rows) {
    if (tracks.dimension == 2) row.detection.position[2] = 0;
    row.seen = is_complete(row.detection.position);
    if (!row.seen) row.detection.position = {};
  }
}

std::vector<Row> read_rows(TableReader& table, const TrackColumns& columns, Tracks& tracks) {
  const auto& [x, y, z, track, frame, time, camera, trial] = columns;
  tracks.has_numbers = frame.has_value();
  tracks.has_times = time.has_value();

  StampColumn stamps(table, time.value_or(TimeColumns()));
  Labels labels;
  Labels cameras;
  Labels trials;
  std::vector<Row> rows;
  while (table.next()) {
    Row& row = rows.emplace_back();
    row.line = table.line();
    if (trial && trials.add(label_in(table, trial)) > 0) {
      table.fail(row.line, fmt::format("the file holds more than one trial: {} is not that of line "
                                       "{}. Keep the rows of one trial.",
                                       quoted_cell(table.text(*trial)), rows[0].line));
    }
    if (frame) row.frame = frame_number(table, *frame);
    if (time) stamps.read();
    const std::string label = label_in(table, track);
    const std::string camera_label = label_in(table, camera);
    row.detection = {cameras.add(camera_label),
                     label.empty() ? Detection::unlabelled : labels.add(label),
                     {table.number(x), table.number(y), z ? table.number(*z) : NAN}};
    if (cameras.size() > limits::cameras) {
      table.fail(row.line, fmt::format("more than {} cameras. Use fewer.", limits::cameras));
    }
  }

  stamps.settle("track.time_column", tracks.warnings);
  const std::vector<std::int64_t> nanoseconds = stamps.nanoseconds();
  const std::vector<int> track_places = labels.sort_into(tracks.labels);
  const std::vector<int> camera_places = cameras.sort_into(tracks.cameras);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    Detection& detection = rows[i].detection;
    if (time) rows[i].stamp = nanoseconds[i];
    if (!frame) rows[i].frame = rows[i].stamp;
    if (detection.is_labelled()) detection.track = track_places[detection.track];
    detection.camera = camera_places[detection.camera];
    if (cameras.size() > 1 && tracks.cameras[detection.camera].empty()) {
      table.fail(rows[i].line, "has no camera, though other rows have. Fill it in.");
    }
  }
  mark_seen(rows, tracks);
  if (std::none_of(rows.begin(), rows.end(), [](const Row& row) { return row.seen; })) {
    table.fail(rows[0].line,
               "neither this row nor any other has all its coordinates. Fill them in.");
  }
  return rows;
}

/// Whether `row` only says again what `before` said. They are neighbours in sorted order.
bool is_repeat(const Row& row, const Row& before, const Tracks& tracks, const TableReader& table) {
  const auto clash = [&](std::string_view message) {
    table.fail(row.line, fmt::format(fmt::runtime(message), before.line));
  };
  if (row.frame != before.frame) {
    if (tracks.has_times && row.stamp <= before.stamp) {
      clash("has a later frame than line {}, but no later time. Correct one of them.");
    }
    return false;
  }
  if (row.stamp != before.stamp) clash("has the frame of line {}, but another time. Use one time.");
  const Detection& a = row.detection;
  const Detection& b = before.detection;
  if (!a.is_labelled() || a.track != b.track || a.camera != b.camera) return false;
  if (a != b || row.seen != before.seen) {
    clash(
        "has the frame, camera and track of line {}, but another position. Remove one of them, or "
        "name the column that tells them apart in 'track.label_column' or 'track.camera_column'.");
  }
  return true;
}

}  // namespace

Tracks Tracks::read(const std::filesystem::path& path, const ColumnChoice& choice) {
  return parse(read_text_file(path, limits::table_bytes), path.string(), choice);
}

Tracks Tracks::parse(std::string_view text, const std::string& name, const ColumnChoice& choice) {
  TableReader table = open_tracks(text, name, choice);
  const TrackColumns columns = find_track_columns(table, choice);
  Tracks tracks;
  std::vector<Row> rows = read_rows(table, columns, tracks);
  const auto key = [](const Row& row) {
    const Detection& d = row.detection;
    const Triple place = d.is_labelled() ? Triple{} : d.position;
    return std::tuple(row.frame, d.camera, d.track, place, row.line);
  };
  std::sort(rows.begin(), rows.end(), [&](const Row& a, const Row& b) { return key(a) < key(b); });

  tracks.first_stamp = rows[0].stamp;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Row& row = rows[i];
    if (i > 0 && is_repeat(row, rows[i - 1], tracks, table)) continue;
    if (i == 0 || row.frame != rows[i - 1].frame) {
      if (std::ssize(tracks.frames) == limits::frames) {
        table.fail(row.line, fmt::format("more than {} frames. Split the file.", limits::frames));
      }
      tracks.frames.push_back({tracks.has_numbers ? row.frame : std::ssize(tracks.frames),
                               to_seconds(row.stamp - tracks.first_stamp),
                               {}});
    }
    if (row.seen) tracks.frames.back().detections.push_back(row.detection);
  }
  if (columns.label) tracks.label_heading = detail::label_heading(table, *columns.label);
  std::ranges::copy(column_warnings(table, columns, choice, tracks),
                    std::back_inserter(tracks.warnings));
  return tracks;
}

KnownPoints KnownPoints::read(const std::filesystem::path& path, const ColumnChoice& choice) {
  return parse(read_text_file(path, limits::table_bytes), path.string(), choice);
}

KnownPoints KnownPoints::parse(std::string_view text, const std::string& name,
                               const ColumnChoice& choice) {
  TableReader table = open_tracks(text, name, choice);
  const TrackColumns columns = find_point_columns(table, choice);
  const std::array axes{columns.x, columns.y, columns.z.value_or(0)};
  std::map<std::string, std::pair<Triple, int>, LabelOrder> found;
  while (table.next()) {
    const std::string label = label_in(table, columns.label);
    const Triple position{table.number(axes[0]), table.number(axes[1]), table.number(axes[2])};
    if (label.empty() || !is_complete(position)) {
      table.fail(table.line(), "a point needs its track, x, y and z. Fill or remove the row.");
    }
    const auto& [first, line] = found.try_emplace(label, position, table.line()).first->second;
    if (first != position) {
      table.fail(table.line(), fmt::format("track {} has another position on line {}. Remove one.",
                                           quoted_cell(label), line));
    }
  }
  KnownPoints points;
  for (const auto& [label, point] : found) {
    points.labels.push_back(label);
    points.positions.push_back(point.first);
  }
  return points;
}

}  // namespace kalmark::detail
