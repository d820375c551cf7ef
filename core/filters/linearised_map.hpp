#pragma once

// Carries a belief through a function from states to states, to first order: P = F P F^T, with F
// its sparse Jacobian.

#include "core/filters/health.hpp"
#include "core/filters/process_noise.hpp"
#include "core/simd/evaluator.hpp"

namespace kalmark::detail {

/// Takes the function's linearisation and P.
Kernel compile_congruence(const Target& target, const Function& function);
/// Takes the mean and P, and gives the linearisation's entries of `Function::noise`. With
/// `adds_noise`, it adds Q instead.
Kernel compile_prediction(const Target& target, const Function& function, bool adds_noise);

template <class V>
class LinearisedMap {
 public:
  explicit LinearisedMap(const Function& function)
      : function_(function),
        evaluate_(function.linearised),
        layout_(function.rows),
        linearised_(function.linearised_size()),
        kernel_(compile_congruence(target_for<V>, function)) {
    for (const JacobianBlock& block : function.blocks) {
      changed_.insert(changed_.end(), block.rows.begin(), block.rows.begin() + block.size);
    }
    product_.resize((changed_.size() + tile - 1) * layout_.stride());
  }

  const Function& function() const { return function_; }
  V* linearised() { return linearised_.data(); }

  /// The function's value at `point`, then its Jacobian's blocks.
  const std::vector<V>& linearise(const V* point, const Scalars& scalars,
                                  const V* reference = nullptr) {
    evaluate_(point, reference != nullptr ? reference : point, scalars, linearised_.data());
    return linearised_;
  }

  /// P = F P F^T, with F as last linearised. Rows of F that are the identity's cost nothing.
  void transform(V* p) {
    if (kernel_) return kernel_({}, linearised_.data(), p);
    const int stride = layout_.stride();
    V* row = product_.data();
    for (const JacobianBlock& block : function_.blocks) {
      with_size(block.size, [&](auto size) {
        block_times_symmetric<size()>(block, linearised_.data() + block.offset, p, layout_, row);
      });
      row += block.size * stride;
    }
    int done = 0;
    for (const JacobianBlock& block : function_.blocks) {
      done += block.size;
      with_size(block.size, [&](auto size) { finish_rows<size()>(block, done, p); });
    }
    row = product_.data();
    for (const int i : changed_) {
      const std::uint32_t* const offsets = layout_.row(i);
      for (const int j : function_.unchanged) layout_.at(p, offsets[j]) = row[j];
      row += stride;
    }
  }

  /// P = F P F^T + Q, for a plant.
  void propagate(const Step& step, V* p) {
    transform(p);
    add_process_noise(step, function_, linearised_.data(), p);
  }

 private:
  /// The entries of (F P) F^T between the block's rows and the first `count` changed rows.
  template <int G>
  void finish_rows(const JacobianBlock& block, int count, V* p) {
    const V* const entries = linearised_.data() + block.offset;
    const int* const columns = block.columns.data();
    const std::ptrdiff_t stride = layout_.stride();
    for (int a = 0; a < count; a += tile) {
      const V* const rows = product_.data() + a * stride;
      product_tile<G, V>(
          static_cast<int>(block.columns.size()),
          [&](std::ptrdiff_t c, int g) { return entries[c * G + g]; },
          [&](int c, int t) { return rows[t * stride + columns[c]]; },
          [&](int g, int t, V sum) {
            if (a + t < count) layout_.at(p, layout_.row(block.rows[g])[changed_[a + t]]) = sum;
          });
    }
  }

  const Function& function_;
  Evaluator<V> evaluate_;
  SymmetricLayout<V> layout_;
  std::vector<int> changed_;  ///< The rows of F that are not the identity's.
  std::vector<V> linearised_;
  std::vector<V> product_;  ///< Those rows of F P.
  Kernel kernel_;
};

}  // namespace kalmark::detail
