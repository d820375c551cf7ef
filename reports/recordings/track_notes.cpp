#include "reports/recordings/track_notes.hpp"

#include <fmt/format.h>

#include <numeric>

#include "recordings/gate.hpp"
#include "recordings/tracker_options.hpp"
#include "reports/formats/text.hpp"
#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

// A fit is bad above this average NIS, or with more than one outlier to this many used detections.
constexpr double bad_fit_anis = 5;
constexpr int used_per_outlier = 5;
/// The bundle adjustment is doubted sooner: above this, the noise or the calibration is suspect.
constexpr double doubtful_adjustment_anis = 2.5;
/// A frame is bad if its NIS per degree of freedom is over this many times max(the median's, 1).
constexpr double bad_frame_factor = 20;

// Poses and final structure disagree if their reprojection error is over both of these, in units of
// the usual error. The decile keeps a few far detections from deciding it alone.
constexpr double final_rms_factor = 10;
constexpr double final_decile_factor = 3;

// Attitudes, in degrees. Where the adjustment's own standard deviation is over the first it is no
// sure check, and from the second on it is not quoted.
constexpr double sure_adjustment_degrees = 2;
constexpr double undetermined_degrees = 45;
// A filter is far from the adjustment if its RMS distance is over both of the first two, or if the
// adjustment is sure and the 95th percentile is over the third.
constexpr double far_rms_degrees = 0.5;
constexpr double far_rms_deviations = 3;
constexpr double far_percentile_degrees = 3;
/// Filters whose last attitudes are further apart are said to disagree.
constexpr double disagreement_degrees = 2;

/// With fewer on average, one camera's poses are said to rest on the motion model.
constexpr std::size_t least_monocular_points = 6;

bool fits_badly(const Fit& fit) {
  return fit.anis > bad_fit_anis || used_per_outlier * fit.outliers > fit.used;
}

int count_bad_frames(const TrackResult& pass) {
  Numbers ratios;
  for (std::size_t k = 0; k < pass.nis.size(); ++k) {
    if (pass.nis_dof[k] >= 2) ratios.push_back(pass.nis[k] / pass.nis_dof[k]);
  }
  const double most = bad_frame_factor * std::max(quantile(ratios, 0.5), 1.0);
  return static_cast<int>(
      std::ranges::count_if(ratios, [&](double ratio) { return ratio > most; }));
}

double prediction_cost(const TrackedFilter* filter) {
  return std::accumulate(filter->pass.prediction_cost.begin(), filter->pass.prediction_cost.end(),
                         0.0);
}

class TrackCritic {
 public:
  TrackCritic(const Recording& recording, const Tracking& tracking)
      : recording_(recording), tracking_(tracking), told_{{}, recording.tracks.warnings, {}} {
    if (const auto& adjustment = tracking.adjustment) {
      const Fit fit(adjustment->result);
      has_sound_adjustment_ = !fits_badly(fit);
      // Scaled by the a posteriori variance factor, where that is over 1.
      told_.deviation = adjustment->attitude_deviation * std::sqrt(fit.anis > 1 ? fit.anis : 1) *
                        180 / std::numbers::pi;
    }
  }

  TrackNotes describe() {
    std::vector<const TrackedFilter*> sound;
    for (const TrackedFilter& filter : tracking_.filters) {
      told_.doubts.push_back(doubts_of(filter));
      if (told_.doubts.back().empty() && !filter.is_adjustment()) sound.push_back(&filter);
      std::ranges::copy(told_.doubts.back(), std::back_inserter(told_.warnings));
    }
    for (const std::string& doubt : shared_doubts()) {
      told_.warnings.push_back(doubt);
      for (Texts& doubts : told_.doubts) doubts.push_back(doubt);
    }
    for (const std::string& warning : told_.warnings) told_.notes.push_back("Warning: " + warning);
    compare_filters(sound);
    tell_setup();
    return told_;
  }

 private:
  Texts doubts_of(const TrackedFilter& filter) const {
    const auto& [name, pass, nanoseconds, final, distance] = filter;
    if (pass.failure.cause != Cause::none) {
      const std::int64_t frame = recording_.tracks.frames[pass.failure.frame].number;
      if (filter.is_adjustment())
        return {
            fmt::format("ml ends at frame {}, where the filters that start it broke down. Try a "
                        "greater noise.sigma.",
                        frame)};
      return {fmt::format(
          "{} broke down at frame {}, where its {}. Its files end there. Try sr-ekf or sr-ukf, or "
          "a greater noise.sigma.",
          name, frame,
          pass.failure.cause == Cause::state_not_finite
              ? "state was no longer finite"
              : "covariance was no longer positive definite")};
    }
    const Fit fit(pass);
    if (fits_badly(fit) && !has_sound_adjustment_) {
      return {fmt::format(
          "{} fits the tracks badly, so do not trust its poses. Check the cameras and noise.sigma.",
          name)};
    }
    Texts faults;
    if (fits_badly(fit))
      faults.emplace_back("it fits the tracks badly, though the bundle adjustment fits them");
    // A filter's early poses always miss its last structure a little.
    const double usual =
        std::max(fit.rms, std::sqrt(recording_.sensor.axes() * recording_.noise[0][0]));
    if (final.rms > final_rms_factor * usual && final.ninth_decile > final_decile_factor * usual) {
      faults.push_back(
          fmt::format("its poses and its final structure do not explain the tracks together, but "
                      "miss them by {} (RMS)",
                      rounded(final.rms)));
    }
    const bool far =
        distance.rotation_rms > std::max(far_rms_degrees, far_rms_deviations * told_.deviation) ||
        (told_.deviation <= sure_adjustment_degrees &&
         quantile(distance.degrees, 0.95) > far_percentile_degrees);
    if (far && has_sound_adjustment_) {
      faults.push_back(fmt::format(
          "its attitudes are {:.2g}° (RMS) and up to {:.1f}° from the bundle adjustment's",
          distance.rotation_rms, std::ranges::max(distance.degrees)));
    }
    if (filter.is_adjustment()) {
      if (tracking_.adjustment && !tracking_.adjustment->converged)
        faults.emplace_back("it did not converge");
      if (const int bad = count_bad_frames(pass); bad > 0)
        faults.push_back(
            fmt::format("it fits {} frame(s) far worse than the others, as nis.csv shows", bad));
      if (faults.empty() && fit.anis > doubtful_adjustment_anis) {
        return {
            fmt::format("ml's residuals are {:.1f} times noise.sigma. Unless the tracks are that "
                        "noisy, the calibration or its poses are wrong.",
                        std::sqrt(fit.anis))};
      }
    }
    if (faults.empty()) return {};
    return {fmt::format("Do not trust {}: {}.", name, joined(faults, "; and "))};
  }

  /// Poses can be wrong although they reproject well. These are the signs of that.
  Texts shared_doubts() const {
    Texts doubts;
    if (told_.deviation > sure_adjustment_degrees) {
      doubts.push_back(fmt::format(
          "The tracks alone {}. So ml is no surer, and the filters' poses rest on the motion being "
          "steady. Look for a frame at which nearly all tracks end, or use more tracks, longer "
          "ones or more parallax.",
          told_.deviation < undetermined_degrees
              ? fmt::format("fix the attitude only to ±{:.1f}°", told_.deviation)
              : "do not fix the attitude"));
    }
    const TrackResult& pass =
        tracking_.adjustment ? tracking_.adjustment->result : tracking_.filters[0].pass;
    if (2 * std::ranges::count(pass.residuals, true, &Residual::behind) >
        std::ssize(pass.residuals))
      doubts.emplace_back(
          "Most points come out behind the cameras. Check the cameras' order and poses.");
    if (!tracking_.adjustment && recording_.has_free_scale() &&
        pass.residuals.size() < least_monocular_points * pass.poses.size())
      doubts.emplace_back(
          "One camera sees under six points a frame, so the poses rest on the motion being "
          "steady.");
    return doubts;
  }

  /// `sound` are the recursive filters with no warning of their own.
  void compare_filters(const std::vector<const TrackedFilter*>& sound) {
    std::vector<const TrackedFilter*> finished;
    bool lists_adjustment = false;
    for (const TrackedFilter& filter : tracking_.filters) {
      lists_adjustment = lists_adjustment || filter.is_adjustment();
      if (!filter.is_adjustment() && filter.pass.failure.cause == Cause::none)
        finished.push_back(&filter);
    }
    double apart = 0;
    for (const TrackedFilter* a : finished) {
      for (const TrackedFilter* b : finished)
        apart = std::max(
            apart, degrees_between(a->pass.poses.back().attitude, b->pass.poses.back().attitude));
    }
    if (apart > disagreement_degrees) {
      told_.notes.push_back(fmt::format(
          "The filters' attitudes end up to {:.0f}° apart, so at least one is that far off.",
          apart));
      if (!sound.empty())
        told_.notes.back() += fmt::format(
            " {} predicts the tracks best{}.", std::ranges::min(sound, {}, prediction_cost)->name,
            sound.size() < finished.size() ? " of those with no warning" : "");
    }
    if (has_sound_adjustment_ && told_.deviation <= sure_adjustment_degrees &&
        recording_.frames() > 1) {
      told_.notes.push_back(fmt::format(
          "ml is a bundle adjustment of all frames, whose attitudes the noise leaves uncertain by "
          "up to {:.2g}°. {}",
          told_.deviation,
          lists_adjustment ? "Its poses are in ml.tum."
                           : "Add it to the filters to get its poses."));
    }
  }

  void tell_setup() {
    const TrackSetup& setup = tracking_.setup;
    told_.notes.push_back(
        !recording_.known.empty()
            ? "The structure is known, and the first pose was solved from the first frame."
            : fmt::format(
                  "The structure is unknown, so the first pose defines the object's axes{}. The "
                  "filters start from {}.",
                  recording_.has_free_scale() ? ", and one camera leaves the scale arbitrary" : "",
                  setup.initial.frames > 0
                      ? fmt::format("a batch solution of the first {} frames", setup.initial.frames)
                      : "the first frame, at rest"));
    told_.notes.push_back(
        fmt::format("All filters use track.acceleration_noise = {:.3g} and "
                    "track.angular_acceleration_noise = {:.3g}{}.",
                    setup.noise.linear, setup.noise.angular,
                    recording_.motion_noise.linear * recording_.motion_noise.angular > 0
                        ? ""
                        : ", fitted to these tracks"));
    std::ranges::copy(recording_.notes, std::back_inserter(told_.notes));
    const auto sparse_frames =
        std::ranges::count_if(recording_.tracks.frames, [](const TrackFrame& frame) {
          return std::ssize(frame.detections) < tracker_options.min_tracks;
        });
    if (sparse_frames > 0)
      told_.notes.push_back(fmt::format(
          "{} frame(s) have under three detections, so their poses are in part predictions.",
          sparse_frames));
  }

  const Recording& recording_;
  const Tracking& tracking_;
  TrackNotes told_;
  bool has_sound_adjustment_ = false;
};

}  // namespace

TrackNotes describe(const Recording& recording, const Tracking& tracking) {
  return TrackCritic(recording, tracking).describe();
}

}  // namespace kalmark::detail
