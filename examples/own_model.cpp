// Ranks filters on a model written in C++, and writes the report.

#include <iostream>

#include "pendulum.hpp"

int main() {
  const kalmark::Results results = kalmark::Experiment(pendulum())
                                       .set("name", "pendulum")
                                       .set("frames", 200)
                                       .set("dt", 0.05)
                                       .filters({"ekf", "ukf", "bank"})
                                       .run();
  std::cout << results.summary();
  results.write("results/pendulum");
}
