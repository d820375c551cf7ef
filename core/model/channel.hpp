#pragma once

#include <string>

namespace kalmark::detail {

/// One row of the measurement vector. Rows run over cameras, then points, then axes.
struct Channel {
  std::string name;          ///< "x_1", or a measurement's own name.
  int camera = -1;           ///< From 0; -1 where the sensor is no camera.
  int point = -1;            ///< From 0; -1 where the measurement belongs to no feature point.
  int axis = 0;              ///< Of a point or a rotation: 0, 1, 2 for x, y, z.
  double turn = 0;           ///< Of an angle: 2 pi or 360. Its residuals wrap at half of that.
  bool is_rotation = false;  ///< One of a rotation vector's three, which are a block of their own.
  std::string unit{};

  /// Whether its axes are seen together, and pass a gate together.
  bool is_joint() const { return point >= 0 || is_rotation; }
};

}  // namespace kalmark::detail
