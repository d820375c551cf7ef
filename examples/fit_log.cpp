// Fits a model with an input to recorded data, and then filters them.

#include <cmath>
#include <iostream>
#include <random>

#include <kalmark/kalmark.hpp>

int main() {
  // A cart is pushed, slowed by drag, and seen in every fifth frame.
  kalmark::Model cart = kalmark::Model::continuous(
      {{.name = "position"}, {.name = "speed", .process_noise = 0.001}},
      {{.name = "fix", .sigma = 1}},
      [](const auto& x, const auto& at) {
        return std::vector{x[1], at.inputs[0] - at.constants[0] * x[1]};
      },
      [](const auto& x, const auto& /*at*/) { return std::vector{x[0]}; });
  cart.inputs = {{.name = "push"}};
  cart.constants = {{.name = "drag", .value = 0.1}};

  // These stand in for a recording, with a drag of 0.5 and a sigma of 0.1.
  std::vector<kalmark::Log::Column> columns{{"time", {}}, {"push", {}}, {"fix", {}}};
  std::mt19937 engine(1);
  std::normal_distribution<> noise(0, 0.1);
  double position = 0;
  double speed = 0;
  for (int k = 0; k < 500; ++k) {
    const double push = std::sin(0.05 * k);
    columns[0].values.push_back(0.1 * k);
    columns[1].values.push_back(push);
    columns[2].values.push_back(k % 5 == 0 ? position + noise(engine) : NAN);
    const double change = (2 * push - speed) * (1 - std::exp(-0.05));
    position += 0.2 * push - 2 * change;
    speed += change;
  }
  const kalmark::Log log = kalmark::Log().add_table(columns);

  kalmark::Experiment experiment(cart);
  experiment.filters({"ekf"});
  const kalmark::Tuned fitted =
      experiment.fit(log, {"constants.drag=0.01:10", "measurement.fix.sigma=0.001:10"});
  std::cout << fitted.summary();
  std::cout << "Last speed: " << experiment.apply(fitted).filter(log).values("ekf", "speed").back()
            << '\n';
}
