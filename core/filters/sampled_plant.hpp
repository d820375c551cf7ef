#pragma once

// A step of the plant with a draw of its process noise: for a simulated truth, and for particles.

#include "core/filters/cholesky_root.hpp"
#include "core/simd/pack_evaluator.hpp"

namespace kalmark::detail {

class SampledPlant {
 public:
  /// It refers to `model`.
  SampledPlant(const SystemModel& model, int most_packs)
      : size_(model.size()),
        has_own_noise_(!model.transition.noise.empty()),
        is_plain_(!has_own_noise_ && model.space.is_flat()),
        evaluate_(has_own_noise_ ? model.transition.linearised : model.transition.value, size_,
                  is_plain_ ? most_packs : 1, false),
        space_(model.space),
        root_(model.transition),
        rows_(has_own_noise_ ? model.dimension() : 0, model.dimension()),
        moved_(model.transition.linearised_size()),
        error_(model.dimension()) {}

  /// How many unit normal deviates a pack takes.
  int deviates(const Step& step) const {
    return has_own_noise_ ? rows_.rows() : step.interval->noise_root.rows();
  }

  /// Moves consecutive packs of states. `scalars` stands in for `step.before`.
  void move(const Step& step, const Scalars& scalars, int packs, const Lanes* from,
            const Lanes* deviates, Lanes* to) {
    const Matrix& shared = step.interval->noise_root;
    if (is_plain_) {
      evaluate_(packs, from, nullptr, scalars, to);
      return add_rows(shared, packs, deviates, to);
    }
    for (int p = 0; p < packs; ++p, deviates += this->deviates(step)) {
      evaluate_(1, from + p * size_, nullptr, scalars, moved_.data());
      std::ranges::fill(error_, Lanes{});
      if (has_own_noise_) {
        int row = 0;
        root_.add_rows(step, moved_.data(), [&] { return rows_[row++]; });
        add_rows(rows_, 1, deviates, error_.data());
      } else {
        add_rows(shared, 1, deviates, error_.data());
      }
      space_.retract(moved_.data(), error_.data(), to + p * size_);
    }
  }

  /// Adds the diagonal of Q, as the first lane had it at the last move.
  void add_variances(const Step& step, std::span<double> variances) const {
    const auto add = [&](const auto& rows) {
      for (int r = 0; r < rows.rows(); ++r) {
        for (int i = r; i < rows.columns(); ++i) variances[i] += lane(rows[r][i] * rows[r][i], 0);
      }
    };
    has_own_noise_ ? add(rows_) : add(step.interval->noise_root);
  }

 private:
  /// Adds each row of a covariance's root times a deviate of its own.
  template <class Entry>
  void add_rows(const Table<Entry>& root, int packs, const Lanes* deviates, Lanes* sums) const {
    const std::ptrdiff_t stride = size_;
    for (int r = 0; r < root.rows(); ++r, deviates += packs) {
      // Row r begins at entry r or later.
      for (int i = r; i < root.columns(); ++i) {
        const Entry entry = root[r][i];
        if (!any(entry != 0.0)) continue;
        for (int p = 0; p < packs; ++p) sums[p * stride + i] += entry * deviates[p];
      }
    }
  }

  int size_;
  bool has_own_noise_;
  bool is_plain_;
  PackEvaluator<Lanes> evaluate_;
  ManifoldArithmetic<Lanes> space_;
  ProcessNoiseRoot<Lanes> root_;
  Table<Lanes> rows_;
  std::vector<Lanes> moved_;  ///< The plant's output.
  std::vector<Lanes> error_;
};

}  // namespace kalmark::detail
