#pragma once

// A measured rotation is three channels, which hold its rotation vector. Its residual is no
// difference of those, but y = Log(Exp(h)^T Exp(z)): the error in body axes, by which H is taken.

#include "core/model/model.hpp"
#include "core/simd/manifold_arithmetic.hpp"

namespace kalmark::detail {

template <class V>
class RotationResiduals {
 public:
  explicit RotationResiduals(const SystemModel& model) {
    for (int c = 0; c < std::ssize(model.channels); ++c) {
      if (model.channels[c].is_rotation) channels_.push_back(c);
    }
    if (channels_.empty()) return;
    space_ = std::make_unique<ManifoldArithmetic<V>>(model.measurement_space());
    residuals_.resize(model.channels.size());
  }

  /// Replaces each predicted rotation h by z - y, so that a plain subtraction gives its residual.
  void prepare(const V* z, V* predicted) {
    if (channels_.empty()) [[likely]]
      return;
    space_->difference(z, predicted, residuals_.data());
    for (const int c : channels_) predicted[c] = z[c] - residuals_[c];
  }

 private:
  std::vector<int> channels_;
  std::unique_ptr<ManifoldArithmetic<V>> space_;
  std::vector<V> residuals_;
};

}  // namespace kalmark::detail
