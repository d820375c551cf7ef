#pragma once

// Turns a log's estimates into what is reported of them, and compares them with the references. One
// that lies between two frames meets a prediction to its time, which the estimator never sees.

#include "core/model/plain_function.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "recordings/logs/log_filter.hpp"

namespace kalmark::detail {

class EstimateReporter {
 public:
  /// It refers to its arguments.
  EstimateReporter(const LogStudy& study, const FilterSetup& filter, const LogListener& listener);

  /// `cursor` is at that frame. A smoother gives its estimate of the `next` frame too.
  void report(int frame, const Estimate& estimate, const MergedLog::Cursor& cursor,
              const Estimate* next = nullptr);

 private:
  /// A state, and the variances of its error.
  struct Forecast {
    Numbers mean;
    Numbers variances;
  };

  Forecast without_correlations(const Estimate& estimate) const;
  Forecast predict(int frame, const Estimate& estimate, std::span<const double> inputs, double dt);
  Forecast forecast(int frame, const Estimate& estimate, std::span<const double> inputs,
                    double later, const Estimate* next);
  LogEstimate compare(int frame, const Forecast& estimate, std::span<const double> references);

  const LogStudy& study_;
  const LogListener& listener_;
  const SystemModel& model_;  ///< Its space is the plain one, also for an invariant filter.
  std::size_t count_;
  ManifoldArithmetic<double> space_;
  StepMaker steps_;
  std::optional<PlainFunction> transition_;  ///< Made on first use.
  Numbers origin_;
  Numbers reference_;
  Numbers coordinates_;
  Numbers values_;
  Numbers deviations_;
  Numbers errors_;
  std::vector<int> places_;       ///< Per entry of the error, among the references; or -1.
  std::vector<int> quaternions_;  ///< Likewise, of a rotation's quaternion.
};

}  // namespace kalmark::detail
