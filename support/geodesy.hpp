// Latitude, longitude and height on WGS 84, and metres east, north and up in the tangent plane.
#pragma once

#include <array>
#include <memory>

namespace GeographicLib {  // NOLINT(readability-identifier-naming)
class LocalCartesian;
}

namespace kalmark::detail {

class LocalFrame {
 public:
  /// Degrees, degrees and metres; or east, north and up.
  using Point = std::array<double, 3>;

  explicit LocalFrame(const Point& origin);

  Point to_local(const Point& geodetic) const;
  Point to_geodetic(const Point& local) const;

 private:
  std::shared_ptr<const GeographicLib::LocalCartesian> frame_;
};

}  // namespace kalmark::detail
