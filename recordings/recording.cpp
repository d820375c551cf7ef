#include "recordings/recording.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "kalmark/error.hpp"
#include "recordings/settings.hpp"
#include "support/joined.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

/// By name where the scenario's cameras have one, and otherwise in order.
void match_cameras(const std::string& file, Recording& recording) {
  const std::vector<std::string>& labels = recording.tracks.cameras;
  const std::vector<Camera>& cameras = recording.sensor.cameras;
  const std::size_t count = std::max<std::size_t>(cameras.size(), 1);
  if (count == 1 && labels.size() == 1) return;
  const char* const remedy =
      "Give each [[sensor.camera]] the label of its rows in the column 'camera', as name = "
      "\"LABEL\".";
  if (std::ranges::all_of(cameras, &std::string::empty, &Camera::name)) {
    if (labels.size() != count)
      throw InputError(fmt::format("{} has {} camera(s), and the scenario {}. {}", file,
                                   labels.size(), count, remedy));
    recording.notes.push_back(fmt::format(
        "The scenario's cameras have no names, so they were taken to be '{}', in this order.",
        joined(labels, "', '")));
    return;
  }
  std::vector<int> index;
  for (const std::string& label : labels) {
    const auto found = std::ranges::find(cameras, label, &Camera::name);
    if (found == cameras.end())
      throw InputError(fmt::format("{} has the camera '{}', and the scenario does not. {}", file,
                                   label, remedy));
    index.push_back(static_cast<int>(found - cameras.begin()));
  }
  for (TrackFrame& frame : recording.tracks.frames) {
    for (Detection& detection : frame.detections) detection.camera = index[detection.camera];
  }
}

/// A strong distortion has no point whose image is beyond some distance from the centre.
void drop_unseeable(Recording& recording) {
  const auto is_unseeable = [&](const Detection& detection) {
    const Lens& lens = recording.sensor.cameras[detection.camera].lens;
    if (lens.distortion.empty()) return false;
    Exprs image;
    lens.project(lens.unproject(detection.position[0], detection.position[1]), image);
    return length(Vec3{image[0], image[1], 0} - vec3(detection.position)) >
           std::sqrt(recording.noise[0][0]);
  };
  std::size_t dropped = 0;
  for (TrackFrame& frame : recording.tracks.frames)
    dropped += recording.sensor.cameras.empty() ? 0 : std::erase_if(frame.detections, is_unseeable);
  if (dropped > 0) {
    recording.tracks.warnings.push_back(fmt::format(
        "{} detection(s) lie where the lens puts no point, and were left out. Check the camera's "
        "distortion, focal_length and principal_point.",
        dropped));
  }
}

/// Matches the known points to the tracks by label, and drops the tracks that have none.
void adopt_points(const KnownPoints& points, Recording& recording) {
  std::vector<std::string>& labels = recording.tracks.labels;
  recording.known.assign(labels.size(), {NAN, NAN, NAN});
  const bool unlabelled = !std::ranges::all_of(recording.tracks.frames, &TrackFrame::is_labelled);
  for (std::size_t i = 0; i < points.labels.size(); ++i) {
    if (const auto found = std::ranges::find(labels, points.labels[i]); found != labels.end()) {
      recording.known[found - labels.begin()] = points.positions[i];
    } else if (unlabelled) {
      labels.push_back(points.labels[i]);
      recording.known.push_back(points.positions[i]);
    }
  }
  std::set<std::string> unknown_labels;
  for (TrackFrame& frame : recording.tracks.frames) {
    std::erase_if(frame.detections, [&](const Detection& detection) {
      const bool is_unknown =
          detection.is_labelled() && std::isnan(recording.known[detection.track][0]);
      if (is_unknown) unknown_labels.insert(labels[detection.track]);
      return is_unknown;
    });
  }
  if (!unknown_labels.empty())
    recording.notes.push_back(
        fmt::format("{} track(s) have no known point and were left out: {:.200}.",
                    unknown_labels.size(), joined(unknown_labels)));
}

/// With no labels at all, the detections of the first frame that has three become the tracks.
void label_first_frame(Tracks& tracks) {
  const auto first = std::ranges::find_if(tracks.frames, [](const TrackFrame& frame) {
    return std::ssize(frame.detections) >= tracker_options.min_tracks;
  });
  if (first == tracks.frames.end()) return;
  for (Detection& detection : first->detections) {
    if (detection.camera != first->detections[0].camera) continue;
    detection.track = static_cast<int>(tracks.labels.size());
    tracks.labels.push_back(std::to_string(tracks.labels.size() + 1));
  }
}

void skip_to_start(const std::string& file, bool known, Recording& recording) {
  std::vector<TrackFrame>& frames = recording.tracks.frames;
  const auto first = std::ranges::find_if(frames, [](const TrackFrame& frame) {
    std::set<int> seen;
    for (const Detection& detection : frame.detections) seen.insert(detection.track);
    seen.erase(Detection::unlabelled);
    return std::ssize(seen) >= tracker_options.min_tracks;
  });
  if (first == frames.end()) {
    std::string causes;
    for (const std::string& warning : recording.tracks.warnings) causes.append(" ").append(warning);
    throw InputError(fmt::format(
        "No frame of {} has three tracks{}, which a start needs.{} {}", file,
        known ? " with known points" : "", causes,
        known ? "Label three in the first frame as the points are labelled, or leave out --points."
              : "Check the column 'track'."));
  }
  const auto skipped = first - frames.begin();
  if (skipped > 0)
    recording.notes.push_back(fmt::format(
        "The first {} frame(s) have too few tracks to start from, and have no pose.", skipped));
  frames.erase(frames.begin(), first);
  recording.times.erase(recording.times.begin(), recording.times.begin() + skipped);
}

/// Greedy interval colouring: in order of birth, each track takes the first slot that is free.
void assign_slots(const std::string& file, Recording& recording) {
  const std::size_t tracks = recording.tracks.labels.size();
  // A detection without a label may be of any track, so then none ends.
  const bool lasting = !std::ranges::all_of(recording.tracks.frames, &TrackFrame::is_labelled);
  std::vector<int> first(tracks, recording.frames());
  std::vector<int> last(tracks, lasting ? recording.frames() : 0);
  for (int k = 0; k < recording.frames(); ++k) {
    for (const Detection& detection : recording.tracks.frames[k].detections) {
      if (!detection.is_labelled()) continue;
      first[detection.track] = std::min(first[detection.track], k);
      last[detection.track] = std::max(last[detection.track], k);
    }
  }
  for (std::size_t t = 0; lasting && t < recording.known.size(); ++t) {
    if (!std::isnan(recording.known[t][0])) first[t] = 0;
  }
  std::vector<int> order(tracks);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int track) { return first[track]; });
  std::vector<int> busy_until;
  recording.slots.assign(tracks, -1);
  for (const int track : order) {
    if (first[track] == recording.frames()) break;
    const auto slot =
        std::ranges::find_if(busy_until, [&](int until) { return until < first[track]; }) -
        busy_until.begin();
    if (slot == std::ssize(busy_until)) busy_until.emplace_back();
    busy_until[slot] = last[track];
    recording.slots[track] = static_cast<int>(slot);
    if (slot >= limits::points ||
        (slot + 1) * 2 * std::ssize(recording.sensor.cameras) > limits::measurements) {
      throw InputError(
          fmt::format("{} has more tracks alive at frame {} than the limit of {} points and {} "
                      "measurements. Keep the longest.",
                      file, recording.tracks.frames[first[track]].number, limits::points,
                      limits::measurements));
    }
  }
  recording.slot_count = static_cast<int>(busy_until.size());
}

}  // namespace

Recording load_recording(const std::filesystem::path& tracks, const std::filesystem::path& points,
                         const ScenarioSource& source,
                         const std::vector<std::string>& assignments) {
  Recording recording;
  auto [columns, structure, check] =
      read_track_settings(tracks, source, assignments, !points.empty(), recording);
  if (!points.empty()) {
    if (columns.label.empty()) columns.label = recording.tracks.label_heading;
    structure = KnownPoints::read(points, columns);
  } else if (recording.tracks.labels.empty()) {
    structure = {};
    label_first_frame(recording.tracks);
  } else if (!structure.labels.empty()) {
    recording.notes.emplace_back(
        "The scenario's model knows its structure, so truth.points serves as the known points.");
  }
  match_cameras(tracks.string(), recording);
  drop_unseeable(recording);
  if (!structure.labels.empty()) adopt_points(structure, recording);
  skip_to_start(tracks.string(), !structure.labels.empty(), recording);
  assign_slots(tracks.string(), recording);
  recording.adjusts = (check && recording.known.empty()) ||
                      std::ranges::count(recording.filters, estimator_kind("ml")) > 0;
  return recording;
}

}  // namespace kalmark::detail
