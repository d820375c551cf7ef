#include "scenarios/sensors/point_sensor.hpp"

#include <fmt/format.h>

#include <cmath>

#include "scenarios/read_geometry.hpp"
#include "scenarios/sensors/calibration.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {

std::vector<Channel> Sensor::channels(int points) const {
  std::vector<Channel> result;
  for (int camera = cameras.empty() ? -1 : 0; camera < std::ssize(cameras); ++camera) {
    const std::string suffix = cameras.size() > 1 ? fmt::format("_camera{}", camera + 1) : "";
    for (int point = 0; point < points; ++point) {
      for (int axis = 0; axis < axes(); ++axis) {
        result.push_back(
            {fmt::format("{}_{}{}", "xyz"[axis], point + 1, suffix), camera, point, axis});
      }
    }
  }
  return result;
}

Exprs Sensor::measure(const std::vector<Vec3>& points) const {
  Exprs z;
  if (cameras.empty()) z << points;
  for (const Camera& camera : cameras) {
    for (const Vec3& point : points) camera.lens.project(camera.local(point), z);
  }
  return z;
}

// The midpoint method: with P = I - r r^T / |r|^2 for each ray r from a camera at c, it solves
// (sum P) x = sum P c.
Vec3 Sensor::triangulate(std::span<const double> z, int point, int points) const {
  if (cameras.empty()) return vec3(z.subspan(3 * point));
  const Mat3 identity{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Mat3 normal;
  Vec3 right;
  int sightings = 0;
  for (std::size_t c = 0; c < cameras.size(); ++c) {
    const auto image = z.subspan(2 * (c * points + point));
    if (std::isnan(image[0] + image[1])) continue;
    ++sightings;
    const Vec3 ray = cameras[c].ray(image[0], image[1]);
    const auto across = [&](const Vec3& v) { return v - (dot(v, ray) / dot(ray, ray)) * ray; };
    for (int i = 0; i < 3; ++i) normal[i] = normal[i] + across(identity[i]);
    right = right + across(cameras[c].position);
  }
  return sightings < 2 ? Vec3{NAN, NAN, NAN} : solve(normal[0], normal[1], normal[2], right);
}

Sensor read_sensor(Section& sensor, const std::filesystem::path& folder, Texts& warnings) {
  Sensor result;
  for (Section* section : sensor.sections("camera", limits::cameras)) {
    Camera& camera = result.cameras.emplace_back();
    if (section->has("name"))
      camera.name = section->text("name", "", "its label in recorded tracks");
    camera.position = read_vec3(*section, "position", "in world axes");
    camera.to_camera = rotation_matrix(conjugate(
        read_quaternion(*section, "quaternion", "camera to world; it looks along its own z")));
    camera.lens = read_lens(*section, folder, warnings);
  }
  return result;
}

}  // namespace kalmark::detail
