// Runs a built-in scenario, and reads one number from the results.

#include <iostream>
#include <kalmark/kalmark.hpp>

int main() {
  const kalmark::Results results =
      kalmark::Experiment("young-chellappa-5pt").set("trials", 1000).run();
  const kalmark::Statistics spin = results.statistics("iekf", "w_x");
  std::cout << results.summary() << "\nThe IEKF's deviation in w_x is " << spin.std / spin.crlb
            << " times the bound.\n";
}
