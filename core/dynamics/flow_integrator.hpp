#pragma once

// Runs a `Flow`: integrates the state, and with it the transition matrix Phi and the process noise
// Q of flow.hpp. At a switch, both pass through its saltation matrix. One source file instantiates
// it for each scalar.

#include "core/dynamics/flow.hpp"
#include "core/dynamics/passage.hpp"
#include "core/dynamics/switched_integrator.hpp"
#include "core/filters/linearised_map.hpp"
#include "core/filters/process_noise.hpp"

namespace kalmark::detail {

template <class V>
class FlowIntegrator final : public Loop<V>, SwitchedIntegrator<V> {
  using SwitchedIntegrator<V>::switch_count_;
  using SwitchedIntegrator<V>::size_;
  using SwitchedIntegrator<V>::y_;

 public:
  explicit FlowIntegrator(const Flow& flow)
      : SwitchedIntegrator<V>(*flow.dynamics, most_crossings_in_frame),
        flow_(flow),
        passage_(flow.enter.get(), flow.leave.get(),
                 flow.layout ? flow.layout->linearised_size() : size_),
        substep_(*flow.substep),
        stride_(padded(size_)),
        move_(substep_.value),
        reference_(switch_count_ + 2),
        moved_(size_),
        row_(stride_) {
    if (!flow.layout) return;
    linearise_ = std::make_unique<LinearisedMap<V>>(substep_);
    jacobian_.resize(size_ * stride_);
    product_.resize(size_ * stride_);
    near_side_.reserve(substep_.linearised_size());
    blend_.reserve(substep_.linearised_size());
    noise_.resize(substep_.noise.empty() ? 0 : triangle(size_));
  }

  void run(const V* x, const Scalars& scalars, V* outputs) override {
    passage_.around(x, scalars, outputs,
                    [&](const V* start, V* results) { step(start, scalars, results); });
  }

 private:
  static constexpr int most_crossings_in_frame = 1000;  ///< Ends a plant that chatters.

  void step(const V* x, const Scalars& scalars, V* outputs) {
    const auto [t, dt, k] = scalars.clock;
    const int substeps = flow_.substeps.in_step(dt);
    const double length = dt / substeps;
    this->begin(x, scalars);
    std::ranges::fill(noise_, V{});
    std::ranges::fill(jacobian_, V{});
    for (int i = 0; linearise_ && i < size_; ++i) jacobian_[i * stride_ + i] = broadcast<V>(1);

    for (int i = 0; switch_count_ == 0 && i < substeps; ++i) {
      y_[size_] = broadcast<V>(t + i * length);
      if (linearise_) {
        accept(broadcast<V>(length), reference_.data(), all_lanes<V>());
      } else {
        try_step(broadcast<V>(length), reference_.data(), moved_.data());
      }
      std::copy_n(linearise_ ? linearise_->linearised() : moved_.data(), size_, y_.begin());
    }
    if (switch_count_ > 0 && dt > 0) {
      this->integrate(t + dt, length, length);
      this->finish();
    }

    outputs = std::copy_n(y_.begin(), size_, outputs);
    if (!linearise_) return;
    for (const JacobianBlock& block : flow_.layout->blocks) {
      for (const int column : block.columns) {
        for (int g = 0; g < block.size; ++g)
          *outputs++ = jacobian_[block.rows[g] * stride_ + column];
      }
    }
    for (const auto [row, column] : flow_.layout->noise)
      *outputs++ = noise_[triangle(row) + column];
  }

  const V* reference(V length, const V* modes) {
    for (int j = 0; j < switch_count_; ++j) reference_[j] = modes[j];
    reference_[switch_count_] = y_[size_];
    reference_[switch_count_ + 1] = length;
    return reference_.data();
  }

  V try_step(V length, const V* modes, V* end) override {
    move_(y_.data(), reference(length, modes), this->scalars_, end);
    return V{};
  }

  void accept(V length, const V* modes, Mask<V> lanes) override {
    if (!linearise_) return;
    linearise_->linearise(y_.data(), this->scalars_, reference(length, modes));
    if (any(this->is_sliding())) blend_across_guards(length);
    V* const linearised = linearise_->linearised();
    if (any(!lanes)) keep_still(!lanes, linearised);
    for (const JacobianBlock& block : substep_.blocks)
      with_size(block.size, [&](auto size) { multiply<size()>(block, linearised); });
    for (const int i : substep_.unchanged)
      std::copy_n(&jacobian_[i * stride_], stride_, &product_[i * stride_]);
    jacobian_.swap(product_);
    if (noise_.empty()) return;
    linearise_->transform(noise_.data());
    add_plant_noise(substep_, linearised, 1, noise_.data());
  }

  /// A sliding step's derivative is the same blend of both sides as its value.
  void blend_across_guards(V length) {
    V* const linearised = linearise_->linearised();
    near_side_.assign(linearised, linearised + substep_.linearised_size());
    blend_ = near_side_;
    for (int j = 0; j < switch_count_; ++j) {
      const V share = this->far_share(j);
      if (!any(share > 0.0)) continue;
      linearise_->linearise(y_.data(), this->scalars_, reference(length, this->modes_across(j)));
      for (std::size_t i = 0; i < blend_.size(); ++i)
        blend_[i] += share > 0.0 ? share * (linearised[i] - near_side_[i]) : V{};
    }
    std::ranges::copy(blend_, linearised);
  }

  /// Makes the substep the identity in these lanes.
  void keep_still(Mask<V> lanes, V* linearised) const {
    V* entry = linearised + size_;
    for_each_entry(substep_, linearised, [&](int row, int column, V value) {
      *entry++ = lanes ? broadcast<V>(row == column ? 1 : 0) : value;
    });
    for (std::size_t i = 0; i < substep_.noise.size(); ++i) entry[i] = lanes ? V{} : entry[i];
  }

  /// The block's rows of F Phi.
  template <int G>
  void multiply(const JacobianBlock& block, const V* linearised) {
    const V* const entries = linearised + block.offset;
    for (int i = 0; i < stride_; i += tile) {
      product_tile<G, V>(
          static_cast<int>(block.columns.size()), [&](int c, int g) { return entries[c * G + g]; },
          [&](int c, int t) { return jacobian_[block.columns[c] * stride_ + i + t]; },
          [&](int g, int t, V sum) { product_[block.rows[g] * stride_ + i + t] = sum; });
    }
  }

  // With S = I + u g^T: Phi = S Phi, Q = S Q S^T + min(g^T Q g, kept) u u^T.
  void jump(const V* u, const V* g, V kept) override {
    if (!linearise_) return;
    std::ranges::fill(row_, V{});
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) row_[j] += g[i] * jacobian_[i * stride_ + j];
    }
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) jacobian_[i * stride_ + j] += u[i] * row_[j];
    }
    if (noise_.empty()) return;
    V along{};
    for (int i = 0; i < size_; ++i) {
      row_[i] = V{};
      for (int j = 0; j < size_; ++j) row_[i] += noise_[symmetric_index(i, j)] * g[j];
      along += row_[i] * g[i];
    }
    along += along < kept ? along : kept;
    for (int i = 0; i < size_; ++i) {
      V* const own = &noise_[triangle(i)];
      for (int j = 0; j <= i; ++j) own[j] += u[i] * row_[j] + row_[i] * u[j] + along * u[i] * u[j];
      own[i] = own[i] < 0.0 ? V{} : own[i];  // Sliding leaves nothing of a variance but rounding.
    }
  }

  const Flow& flow_;
  Passage<V> passage_;
  const Function& substep_;
  int stride_;
  Evaluator<V> move_;
  std::unique_ptr<LinearisedMap<V>> linearise_;  ///< Null for the values alone.
  std::vector<V> reference_;
  std::vector<V> moved_;
  std::vector<V> row_;
  std::vector<V> jacobian_;  ///< Phi, with padded rows.
  std::vector<V> product_;
  std::vector<V> noise_;  ///< The lower triangle of Q.
  std::vector<V> near_side_;
  std::vector<V> blend_;
};

template <class V>
std::unique_ptr<Loop<V>> make_loop(const Flow& flow) {
  return std::make_unique<FlowIntegrator<V>>(flow);
}

}  // namespace kalmark::detail
