#include "recordings/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/math/distributions.hpp"
#include "kalmark/error.hpp"
#include "recordings/body_model.hpp"
#include "scenarios/sensors/sensing.hpp"
#include "scenarios/tuning.hpp"
#include "support/limits.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

/// Checks a simulation's scenario whole, and keeps of it what describes the sensor and the filters.
KnownPoints reduce_simulation(const ScenarioSource& source,
                              const std::vector<std::string>& assignments, Value& document) {
  const Scenario scenario = load_scenario(source, {assignments});

  Texts filters;
  for (const FilterSetup& filter : scenario.filters) {
    const std::string kind(filter.kind.name);
    if (std::ranges::count(filters, kind) == 0) filters.push_back(kind);
  }
  Texts kept{"format_version", "name", "description", "dt", "sensor", "noise", "track"};
  for (const EstimatorKind& kind : estimator_kinds()) {
    if (kind.is_kalman()) kept.emplace_back(kind.settings.name);
  }
  std::erase_if(document.items,
                [&](const Value& item) { return std::ranges::count(kept, item.key) == 0; });
  document.set("filters", Value::of(filters)).origin = source.origin;
  if (Value* sensor = document.find("sensor"))
    std::erase_if(sensor->items, [](const Value& item) { return item.key != "camera"; });
  std::erase_if(document.find("noise")->items, [](const Value& item) {
    return item.key == "kind" || item.key == "dof" || item.key.starts_with("outlier_");
  });

  KnownPoints points;
  for (const Triple& point : scenario.known_points) {
    points.labels.push_back(std::to_string(points.labels.size() + 1));
    points.positions.push_back(point);
  }
  return points;
}

std::vector<EstimatorKind> read_kinds(Section& root, bool known) {
  Texts usual{"ekf", "iekf", "ukf"};
  if (!known) usual.emplace_back("ml");
  Texts possible = kalman_filter_names();
  possible.emplace_back("ml");
  std::vector<EstimatorKind> kinds;
  for (const std::string& name :
       root.texts("filters", usual, "recursive filters, and ml for a bundle adjustment")) {
    if (std::ranges::count(possible, name) == 0) {
      root.fail("filters", fmt::format("has '{}', which is not a recursive filter of one Gaussian, "
                                       "or ml, as tracking needs. {}",
                                       name, suggest(name, possible)));
    }
    const EstimatorKind kind = estimator_kind(name);
    if (std::ranges::count(kinds, kind) == 0) kinds.push_back(kind);
  }
  if (kinds.empty()) root.fail("filters", "is empty. Name a filter, such as \"ekf\".");
  return kinds;
}

void read_track_table(Section& track, Recording& recording) {
  recording.motion_noise = {
      track.number("acceleration_noise", 0, Sign::non_negative,
                   "a spectral density; 0: fitted to the tracks"),
      track.number("angular_acceleration_noise", 0, Sign::non_negative, "likewise")};
  const double gate = track.number("gate", 0.9999, Sign::probability,
                                   "the chance that a true detection passes; 1: all do");
  if (gate == 0) track.fail("gate", "would let nothing pass. Use a chance such as 0.9999.");
  constexpr double no_gate = 1e100;  // Finite, since costs are multiples of it.
  recording.gate = gate < 1 ? chi_square_quantile(recording.sensor.axes(), gate) : no_gate;
  recording.depth = track.number("depth", 1, Sign::positive,
                                 "of an unknown structure before one camera; it sets the scale");
  recording.start_frames =
      track.count("start_frames", 10, 0, 1000, "in the batch start for an unknown structure");
}

ColumnChoice read_columns(Section& track) {
  const auto heading = [&](const std::string& role, const std::string& help = "likewise") {
    return track.text(role + "_column", "", help);
  };
  return {heading("label", "its heading, if not a usual one; \"none\": there is no such column"),
          heading("frame"),
          heading("time"),
          heading("camera"),
          heading("x"),
          heading("y"),
          heading("z")};
}

void match_dimension(Section& sensor, Recording& recording) {
  Tracks& tracks = recording.tracks;
  const auto is_flat = [](const TrackFrame& frame) {
    return std::ranges::all_of(frame.detections,
                               [](const Detection& found) { return found.position[2] == 0; });
  };
  // ImageJ gives image points a z of 0.
  if (recording.sensor.axes() == 2 && std::ranges::all_of(tracks.frames, is_flat)) {
    tracks.dimension = 2;
  }
  if (recording.sensor.axes() == tracks.dimension) return;
  sensor.fail("camera",
              recording.sensor.cameras.empty()
                  ? "is missing, and the tracks are image points. Add a [[sensor.camera]] with "
                    "its focal_length and principal_point."
                  : "is given, and the tracks are 3-D points. Remove it, or set 'track.z_column' "
                    "to \"none\".");
}

}  // namespace

TrackSettings read_track_settings(const std::filesystem::path& tracks, const ScenarioSource& source,
                                  const std::vector<std::string>& assignments, bool has_points,
                                  Recording& recording) {
  Value document = parse_scenario(source, assignments);
  if (document.find("state") != nullptr) {
    throw InputError(source.origin +
                     " is a model of equations, and tracking needs a sensor of points. Give a "
                     "scenario with [[sensor.camera]] and [noise].");
  }
  TrackSettings settings;
  if (document.find("truth") != nullptr)
    settings.structure = reduce_simulation(source, assignments, document);

  Section root(document);
  recording.name = read_title(root, source).name;
  const double dt =
      root.number("dt", 1, Sign::positive, "between frame numbers, where the tracks have no times");
  recording.filters = read_kinds(root, has_points || !settings.structure.labels.empty());
  Texts warnings;
  recording.sensor = read_sensor(root.section("sensor"), source.folder, warnings);
  recording.noise =
      read_point_noise(root.section("noise"), recording.sensor.axes(), Sign::positive);
  recording.tuning = read_filter_tuning(root);
  // The fewest states that the model can have are those before its points.
  for (const EstimatorKind& kind : recording.filters) {
    if (kind.is_kalman()) check_tuning(root, kind, recording.tuning, body::points);
  }
  read_track_table(root.section("track"), recording);
  settings.columns = read_columns(root.section("track"));
  settings.check = root.section("track").boolean(
      "check", true, "the filters of an unknown structure, by a bundle adjustment");
  root.finish();
  recording.toml = to_toml(root.resolved());

  recording.tracks = Tracks::read(tracks, settings.columns);
  std::ranges::move(warnings, std::back_inserter(recording.tracks.warnings));
  for (const TrackFrame& frame : recording.tracks.frames)
    recording.times.push_back(recording.tracks.has_times ? frame.time : double(frame.number) * dt);
  match_dimension(root.section("sensor"), recording);
  return settings;
}

}  // namespace kalmark::detail
