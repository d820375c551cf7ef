#include "reports/recordings/track_report.hpp"

#include <fmt/format.h>

#include <cmath>

#include "core/simd/machine.hpp"
#include "reports/file_lists.hpp"
#include "reports/formats/json.hpp"
#include "reports/recordings/track_notes.hpp"
#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

/// Recorded stamps keep their nanoseconds.
std::string time_text(const Recording& recording, int frame) {
  if (!recording.tracks.has_times) return fmt::format("{:.15g}", recording.times[frame]);
  const std::int64_t stamp =
      recording.tracks.first_stamp + std::llround(recording.times[frame] * 1e9);
  return fmt::format("{}{}.{:09}", stamp < 0 ? "-" : "", std::abs(stamp / 1'000'000'000),
                     std::abs(stamp % 1'000'000'000));
}

std::string poses_tum(const Recording& recording, const TrackResult& pass) {
  std::string text = "# time tx ty tz qx qy qz qw; camera point = R(q) object point + t\n";
  for (int k = 0; k < std::ssize(pass.poses); ++k) {
    Pose pose = pass.poses[k];
    if (!recording.sensor.cameras.empty()) {
      const Camera& camera = recording.sensor.cameras[0];
      pose = {camera.local(pose.translation), quaternion_of(camera.to_camera) * pose.attitude};
    }
    Exprs values;
    text +=
        fmt::format("{} {}\n", time_text(recording, k),
                    joined(numbers(values << pose.translation << pose.attitude), " ", "{:.12g}"));
  }
  return text;
}

void add_residuals(const Recording& recording, std::string_view filter, const TrackResult& pass,
                   DataTable& rows) {
  for (const Residual& residual : pass.residuals) {
    const Detection& detection = residual.detection;
    rows << filter << recording.tracks.frames[residual.frame].number
         << DataTable::AsWritten{time_text(recording, residual.frame)}
         << (detection.is_labelled() ? recording.tracks.labels[detection.track] : "")
         << detection.camera + 1;
    const int axes = recording.sensor.axes();
    for (int g = 0; g < axes; ++g) rows << detection.position[g];
    for (int g = 0; g < axes; ++g) rows << residual.predicted[g];
    for (int g = 0; g < axes; ++g) rows << detection.position[g] - residual.fitted[g];
    rows << (residual.used ? "used" : std::isnan(residual.fitted[0]) ? "unmatched" : "outlier");
  }
}

void add_data(const Recording& recording, const Tracking& tracking, Outcome& outcome) {
  DataTable residuals(
      "residuals", recording.sensor.axes() == 2
                       ? "filter,frame,time,track,camera,x,y,predicted_x,predicted_y,residual_x,"
                         "residual_y,outcome"
                       : "filter,frame,time,track,camera,x,y,z,predicted_x,predicted_y,predicted_z,"
                         "residual_x,residual_y,residual_z,outcome");
  DataTable nis("nis", "filter,frame,time,nis,degrees_of_freedom");
  DataTable structure("structure", "filter,track,x,y,z");
  for (const EstimatorKind& kind : estimator_kinds())
    outcome.files.optional.push_back(std::string(kind.name) + ".tum");
  for (const TrackedFilter& filter : tracking.filters) {
    const std::string& name = filter.name;
    const TrackResult& pass = filter.pass;
    outcome.texts.push_back({name + ".tum", poses_tum(recording, pass)});
    add_residuals(recording, name, pass, residuals);
    for (int k = 0; k < std::ssize(pass.nis); ++k)
      nis << name << recording.tracks.frames[k].number
          << DataTable::AsWritten{time_text(recording, k)} << pass.nis[k] << pass.nis_dof[k];
    for (const auto& [track, point] : pass.structure)
      structure << name << recording.tracks.labels[track] << point[0] << point[1] << point[2];
  }
  outcome.tables.push_back(std::move(residuals));
  outcome.tables.push_back(std::move(nis));
  if (recording.known.empty()) outcome.tables.push_back(std::move(structure));
  outcome.texts.push_back({"scenario.toml", recording.toml});
}

Page page_of(const Recording& recording, const Tracking& tracking, const Outcome& outcome) {
  Page page("Tracking: " + recording.name);
  page.answer(outcome.answer);
  page.table(outcome.shown[0].cells);
  page.note(
      "Reprojection RMS is of the distance from a detection to its point under that frame's "
      "estimate. An average NIS of 1 means that the noise settings match the data.");
  if (recording.known.empty())
    page.note(
        "The column 'final structure' is that RMS with the points as they were last estimated, "
        "seen through every frame's pose.");
  for (Figure& figure : track_figures(recording, tracking)) page.figure(std::move(figure));
  return page;
}

}  // namespace

Outcome outcome_of(const Recording& recording, const Tracking& tracking, Extent extent) {
  const TrackSetup& setup = tracking.setup;
  const TrackNotes told = describe(recording, tracking);
  Value summary = summary_header();
  summary.put("scenario", recording.name)
      .put("frames", std::int64_t{recording.frames()})
      .put("instruction_set", std::string(engine::instruction_set()))
      .put("known_structure", !recording.known.empty())
      .put("acceleration_noise", setup.noise.linear)
      .put("angular_acceleration_noise", setup.noise.angular);
  Value filters;
  TextTable table{
      {"filter", "frames", "reprojection RMS", "with outliers", "outliers", "unmatched", "ANIS"}};
  if (recording.known.empty()) table[0].emplace_back("final structure");
  if (tracking.adjustment) table[0].emplace_back("degrees from ml");
  for (std::size_t f = 0; f < tracking.filters.size(); ++f) {
    const auto& [name, pass, nanoseconds, final, distance] = tracking.filters[f];
    const Fit fit(pass);
    filters.set(name, {})
        .put("reprojection_rms", fit.rms)
        .put("reprojection_rms_with_outliers", fit.rms_with_outliers)
        .put("anis", fit.anis)
        .put("frames", std::int64_t{std::ssize(pass.poses)})
        .put("used", fit.used)
        .put("outliers", fit.outliers)
        .put("unmatched", fit.unmatched)
        .put("failed", std::int64_t{pass.failure.cause != Cause::none})
        .put("ns_per_frame", nanoseconds)
        .put("final_reprojection_rms", final.rms)
        .put("rotation_from_ml", distance.rotation_rms)
        .put("position_from_ml", distance.position_rms)
        .put("warnings", told.doubts[f]);
    table.push_back({name, std::to_string(pass.poses.size()), rounded(fit.rms),
                     rounded(fit.rms_with_outliers), std::to_string(fit.outliers),
                     std::to_string(fit.unmatched), rounded(fit.anis)});
    if (recording.known.empty()) table.back().push_back(rounded(final.rms));
    if (tracking.adjustment) table.back().push_back(rounded(distance.rotation_rms));
  }
  summary.put("notes", told.notes).put("warnings", told.warnings).set("filters", filters);
  summary.put("ml_attitude_deviation", told.deviation);

  Outcome outcome{
      .shown = {{table}}, .answer = told.notes, .summary = summary, .files = track_files};
  add_data(recording, tracking, outcome);
  if (extent == Extent::page) outcome.page = page_of(recording, tracking, outcome);
  return outcome;
}

}  // namespace kalmark::detail
