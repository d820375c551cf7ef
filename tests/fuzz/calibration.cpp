#include "scenarios/sensors/calibration.hpp"

#include <cmath>

#include "tests/fuzz/fuzz.hpp"

void kalmark::detail::fuzz(const std::string& bytes) {
  const Calibration read = Calibration::parse(bytes, "input");
  for (const double length : read.focal_length)
    check(length > 0 && std::isfinite(length), "a focal length is positive");
  check(read.distortion.size() <= Lens::coefficients, "the distortion fits a lens");
}
