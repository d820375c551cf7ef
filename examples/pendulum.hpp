#pragma once

#include <cmath>
#include <kalmark/kalmark.hpp>

/// The model of pendulum.toml. Both functions are generic in their scalar.
inline kalmark::Model pendulum() {
  using std::sin;
  return kalmark::Model::continuous(
      {{.name = "angle", .guess = 1.6, .sigma = 0.3, .truth = 1.5},
       {.name = "speed", .guess = 0.0, .sigma = 0.3, .truth = 0.0, .process_noise = 0.01}},
      {{.name = "x", .sigma = 0.1}},
      [](const auto& x, const auto& /*clock*/) {
        return std::vector{x[1], -9.81 * sin(x[0])};
      },
      [](const auto& x, const auto& /*clock*/) { return std::vector{sin(x[0])}; });
}
