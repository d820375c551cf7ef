#pragma once

// Tracks of a swaying body, with its true poses.

#include <fmt/format.h>

#include <boost/random/normal_distribution.hpp>
#include <boost/random/uniform_real_distribution.hpp>

#include "core/math/random.hpp"
#include "recordings/tracking.hpp"
#include "support/joined.hpp"
#include "tests/fixtures.hpp"

namespace kalmark::detail {

/// Points within 1.5 of a centre that is 5 ahead. The body's axes are the world's in frame 0.
struct Footage {
  int frames = 40;
  int alive = 10;
  int life = 1000;  ///< Of a track, in frames.
  double period = 50;
  double noise = 0.5;  ///< The filters believe 0.5.
  std::uint64_t seed = 1;
  std::string cameras = "[{focal_length = 800}]";
  bool known = false;
  /// Added to a detection's x.
  std::function<double(int frame, int track)> blunder = [](int, int) { return 0; };

  Pose pose(int frame) const {
    const double phase = 2 * std::numbers::pi * frame / period;
    const Quat attitude =
        exp_map(0.15 * Vec3{std::sin(0.76 * phase), std::sin(phase), std::sin(0.58 * phase)});
    return {Vec3{0.2 * std::sin(0.4 * phase), 0, 5} - rotation_matrix(attitude) * Vec3{0, 0, 5},
            attitude};
  }

  Vec3 point(int track) const {
    Stream stream(1, track, Purpose::initial_state);
    boost::random::uniform_real_distribution<> within(-1.5, 1.5);
    return {within(stream), within(stream), 5 + within(stream)};
  }

  Recording record(const Strings& assignments = {}) const {
    const std::string scenario = "noise.sigma = 0.5\nsensor.camera = " + cameras;
    const Value document = parse_toml(scenario, "");
    Texts warnings;
    const Sensor sensor = read_sensor(Section(document).section("sensor"), {}, warnings);
    Stream stream(seed, 0, Purpose::clutter);
    boost::random::normal_distribution<> normal;
    std::string tracks =
        sensor.axes() == 2 ? "frame,camera,track,x,y\n" : "frame,camera,track,x,y,z\n";
    std::string points = "track,x,y,z\n";
    for (int k = 0; k < frames; ++k) {
      for (int i = 0; i < alive; ++i) {
        const int track = (k + i * life / alive) / life * alive + i;
        if (known) points += fmt::format("{},{}\n", track, joined(triple(point(track)), ","));
        Numbers z = numbers(sensor.measure({pose(k).to_world(point(track))}));
        for (double& value : z) value += noise * normal(stream);
        z[0] += blunder(k, track);
        for (std::size_t c = 0; c < z.size() / sensor.axes(); ++c)
          tracks += fmt::format("{},{},{},{}\n", k, c, track,
                                joined(std::span(z).subspan(2 * c, sensor.axes()), ",", "{:.12f}"));
      }
    }
    const TemporaryFolder scratch;
    return load_recording(scratch.write("tracks.csv", tracks),
                          known ? scratch.write("points.csv", points) : "",
                          {scenario, "camera.toml", "", {}}, assignments);
  }

  /// What a perfect filter would return.
  TrackResult truth(const Recording& recording) const {
    TrackResult pass;
    for (int k = 0; k < frames; ++k) {
      pass.poses.push_back(pose(k));
      for (const Detection& detection : recording.tracks.frames[k].detections) {
        pass.residuals.push_back({k, detection, {}, {}, false, true});
        if (!known)
          pass.structure[detection.track] =
              triple(point(std::stoi(recording.tracks.labels[detection.track])));
      }
    }
    return pass;
  }

  double worst_degrees(const TrackResult& pass) const {
    double worst = 0;
    for (int k = 0; k < frames; ++k)
      worst = std::max(worst, degrees_between(pass.poses.at(k).attitude, pose(k).attitude));
    return worst;
  }
};

/// A posed camera with a real lens, two cameras, and a sensor of 3-D points.
inline const Strings footage_sensors{
    "[{focal_length = [800, 760], principal_point = [300, 200], distortion = [-0.2, 0.05, 0.002, "
    "-0.001], "
    "position = [0.3, 0.1, -0.2], quaternion = [0.02, -0.03, 0.1, 1]}]",
    "[{name = '0', focal_length = 800}, {name = '1', focal_length = 700, position = [0.5, 0, 0]}]",
    "[]"};

}  // namespace kalmark::detail
