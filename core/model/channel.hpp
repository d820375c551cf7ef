#pragma once

#include <string>

namespace kalmark::detail {

/// One row of the measurement vector. Rows run over cameras, then points, then axes.
struct Channel {
  std::string name;    ///< "x_1", or a measurement's own name.
  int camera = -1;     ///< From 0; -1 where the sensor is no camera.
  int point = -1;      ///< From 0; -1 where the measurement belongs to no feature point.
  int axis = 0;        ///< 0, 1, 2 for x, y, z.
  bool angle = false;  ///< Its residuals wrap to [-pi, pi).
};

}  // namespace kalmark::detail
