// The figures of `kalmark track`.

#include <cmath>

#include "reports/recordings/track_report.hpp"

namespace kalmark::detail {
namespace {

constexpr int most_drawn_tracks = 200;

/// Of the first camera.
Panel tracks_panel(const Recording& recording, const TrackedFilter& filter,
                   const std::string& colour) {
  const std::string& name = filter.name;
  const std::string label = (filter.is_adjustment() ? "fitted by " : "predicted by ") + name;
  std::map<int, Series> measured;
  std::map<int, Series> predicted;
  Series outliers{"outlier or unmatched", black, Mark::points};
  const auto add = [](Series& series, const Triple& position) {
    series.x.push_back(position[0]);
    series.y.push_back(position[1]);
  };
  for (const Residual& residual : filter.pass.residuals) {
    const Detection& detection = residual.detection;
    if (detection.camera != 0 || detection.track >= most_drawn_tracks) continue;
    add(residual.used
            ? measured.try_emplace(detection.track, Series{"measured", grey, Mark::points})
                  .first->second
            : outliers,
        detection.position);
    if (residual.used)
      add(predicted.try_emplace(detection.track, Series{label, colour}).first->second,
          filter.is_adjustment() ? residual.fitted : residual.predicted);
  }
  Panel panel{name, {"x"}, {.label = "y", .reversed = !recording.sensor.cameras.empty()}};
  for (const auto* layer : {&measured, &predicted}) {
    for (const auto& [track, series] : *layer) panel.series.push_back(series);
  }
  outliers.symbol = 5;
  panel.series.push_back(outliers);
  return panel;
}

}  // namespace

std::vector<Figure> track_figures(const Recording& recording, const Tracking& tracking) {
  std::vector<std::string> names;
  names.reserve(recording.filters.size());
  for (const EstimatorKind& kind : recording.filters) names.emplace_back(kind.name);
  const std::vector<std::string> colours = colours_for(names);
  Figure tracks{
      "tracks", "Measured tracks, and each filter's prediction from the frame before.", {}, 2};
  Panel errors{"reprojection error", {"frame"}, {"RMS of the frame", true}};
  Panel nis{"innovation", {"frame"}, {"NIS over degrees of freedom", true}};
  Panel distances{"attitude", {"frame"}, {"degrees from ml"}};
  for (std::size_t f = 0; f < names.size(); ++f) {
    const TrackedFilter& filter = tracking.filters[f];
    const TrackResult& pass = filter.pass;
    tracks.panels.push_back(tracks_panel(recording, filter, colours[f]));
    Numbers squares(pass.poses.size());
    Numbers counts(pass.poses.size());
    for (const Residual& residual : pass.residuals) {
      squares[residual.frame] += residual.used ? squared_error(residual) : 0;
      counts[residual.frame] += residual.used ? 1 : 0;
    }
    Series error{names[f], colours[f]};
    Series innovation = error;
    for (std::size_t k = 0; k < squares.size(); ++k) {
      error.x.push_back(double(recording.tracks.frames[k].number));
      // The first frame of an unknown structure fits exactly, which a logarithm cannot show.
      const bool exact = k == 0 && recording.known.empty();
      error.y.push_back(exact ? NAN : std::sqrt(squares[k] / counts[k]));
      innovation.y.push_back(k == 0 ? NAN : pass.nis[k] / pass.nis_dof[k]);
    }
    innovation.x = error.x;
    if (!filter.is_adjustment() && !filter.distance.degrees.empty()) {
      Series& distance = distances.series.emplace_back(error);
      distance.y = filter.distance.degrees;
      distance.x.resize(distance.y.size());
    }
    errors.series.push_back(std::move(error));
    nis.series.push_back(std::move(innovation));
  }
  std::vector<Figure> figures{
      tracks, {"residuals", "Over the detections that each filter used.", {errors, nis}}};
  if (!distances.series.empty())
    figures.insert(figures.begin(),
                   {"distance",
                    "Each filter's distance from the bundle adjustment of all frames.",
                    {distances}});
  return figures;
}

}  // namespace kalmark::detail
