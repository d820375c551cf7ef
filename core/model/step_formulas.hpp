#pragma once

// Numbers that depend on a step's clock alone: some of a model's parameters, and the process noise
// that all trials share. They are kept as formulas, so that an exported filter can work them out.

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "core/math/linear_algebra.hpp"
#include "core/symbolic/program.hpp"

namespace kalmark::detail {

/// A step: the time and the frame that it starts from, and its length.
struct StepClock {
  double t = 0;
  double dt = 0;
  double k = 0;

  bool operator==(const StepClock&) const = default;
};

/// x' = A x + w, where w is white.
class LinearSystem {
 public:
  using Solver = std::function<Discretisation(const StepClock&)>;

  LinearSystem(Matrix its_rates, std::vector<double> its_densities);
  /// Where A depends on the clock.
  explicit LinearSystem(Solver solver) : solver_(std::move(solver)) {}

  Discretisation over(const StepClock& clock) const;

  const Matrix rates;  ///< A. Empty where it depends on the clock.
  const std::vector<double> densities;

 private:
  Solver solver_;
  // The parameters and the noise of a step are asked for one after the other.
  mutable std::mutex mutex_;
  mutable std::optional<std::pair<StepClock, Discretisation>> last_;
};

/// Terms that are added to the entries of an array.
struct StepFormulas {
  struct Entry {
    int row = 0;
    int column = 0;
    int target = 0;
  };
  /// Entries of a system's exact step.
  struct Exact {
    std::shared_ptr<const LinearSystem> system;
    Matrix Discretisation::*part;
    std::vector<Entry> entries;
  };

  std::vector<Exact> exact;
  Program program;           ///< Of the clock,
  std::vector<int> targets;  ///< with one of these for each output.

  bool empty() const { return exact.empty() && targets.empty(); }
  void add_to(const StepClock& clock, std::span<double> values) const;
};

/// The covariance that the plant's noise adds over a step. An empty function means none.
using ProcessNoise = std::function<Matrix(const StepClock&)>;

/// Such a covariance, whose lower triangle the formulas give.
struct SharedNoise {
  int size = 0;
  StepFormulas formulas{};

  int target(int row, int column) const { return row * size + column; }
  ProcessNoise function() const;
};

}  // namespace kalmark::detail
