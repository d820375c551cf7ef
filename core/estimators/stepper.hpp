#pragma once

// The recursive filters, for code that is not vectorised. Covariances here are of the model's own
// error, also for an invariant filter.

#include <stdexcept>

#include "core/estimators/kind.hpp"
#include "core/estimators/setup.hpp"
#include "core/filters/failure.hpp"
#include "core/model/problem.hpp"
#include "kalmark/custom_filter.hpp"

namespace kalmark::detail::engine {

/// Where a recursive filter begins on these measurements: the prior, or the batch start.
/// `converged`, if given, is set to whether that one did.
Estimate starting_belief(Problem tuned, Problem ideal, const Matrix& z, const Matrix& inputs = {},
                         bool* converged = nullptr);

/// A recursive filter that its caller steps: one trial, or one in each lane, of which it reports
/// the first.
class Stepper {
 public:
  virtual ~Stepper() = default;
  /// An estimate per lane.
  virtual void start_lanes(std::span<const Estimate> estimates) = 0;
  void start(const Estimate& estimate) { start_lanes({&estimate, 1}); }
  /// Back to the last start, at the least cost.
  virtual void restart() = 0;
  virtual void predict(const Step& step) = 0;
  /// On lanes, `z` holds the first channel of every lane, then the second, and so on.
  virtual void update(const Step& step, std::span<const double> z) = 0;

  virtual Estimate estimate() const = 0;
  virtual double nis() const = 0;
  virtual double nis_dof() const = 0;
  virtual Failure failure() const = 0;
  /// The values of its kind's diagnostic, at the last update.
  virtual std::vector<double> diagnostics() const { return {}; }

  /// The whole running state, at any point after a start. Every `make_stepper` can give it.
  virtual std::string save() const { throw std::logic_error("This stepper cannot be saved."); }
  /// Takes the state that a stepper of the same kind and an equal problem saved, and goes on as
  /// that one would, bit for bit. Throws `DamagedArchive` for bytes of another length, and
  /// `InputError` for particles saved with another number of lanes; it then needs a new start.
  virtual void load(std::string_view /*bytes*/) {
    throw std::logic_error("This stepper cannot be loaded.");
  }
};

/// It refers to `problem`.
std::unique_ptr<Stepper> make_stepper(const EstimatorKind& kind, const Problem& problem,
                                      bool on_lanes = false);

/// An update, channel by channel. NaN where nothing was measured.
struct Innovations {
  std::vector<double> residuals;
  std::vector<double> variances;
  std::vector<bool> dropped;  ///< By the gate.
  double nis = 0;             ///< These three are over the channels that were used.
  double dof = 0;
  double log_likelihood = 0;
};

/// Of one trial, which also tells what each measurement brought.
class WatchedStepper : public Stepper {
 public:
  /// Of the last update, which has to be later than any `load`.
  virtual void read_innovations(Innovations& innovations) const = 0;
};

std::unique_ptr<WatchedStepper> make_watched_stepper(const EstimatorKind& kind,
                                                     const Problem& problem);

struct RecordHealth {
  Failure failure;  ///< The first.
  bool converged = true;
};

/// Runs any estimator on one record, and hands over its estimates in the order that it makes them.
RecordHealth estimate_record(const EstimatorSetup& setup, const Matrix& z, const Matrix& inputs,
                             const std::function<void(int frame, const Estimate&)>& accept);

}  // namespace kalmark::detail::engine
