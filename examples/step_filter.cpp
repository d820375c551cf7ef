// Steps one filter through measurements as they come.

#include <array>
#include <iostream>

#include "pendulum.hpp"

int main() {
  const std::array<double, 8> measured{1.02, 0.95, 1.04, 0.93,
                                       NAN,  0.97, 0.85, 0.83};  // One is missing.
  kalmark::Filter filter(pendulum(), "ukf", 0.05);
  for (std::size_t frame = 0; frame < measured.size(); ++frame) {
    if (frame > 0) filter.predict();
    if (!filter.update({&measured[frame], 1})) return 1;
    const kalmark::Estimate estimate = filter.estimate();
    std::cout << "angle " << estimate.mean[0] << " +- " << std::sqrt(estimate.covariance[0])
              << '\n';
  }
}
