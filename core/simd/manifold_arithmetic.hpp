#pragma once

// A manifold's two operations on numbers. Where it is flat they are plain loops, and otherwise
// programs recorded from its parts.

#include <algorithm>
#include <memory>

#include "core/model/manifold.hpp"
#include "core/simd/evaluator.hpp"

namespace kalmark::detail {

template <class V>
class ManifoldArithmetic {
 public:
  explicit ManifoldArithmetic(const Manifold& space)
      : dimension_(space.dimension()),
        angles_(space.angles()),
        curved_(space.is_flat() ? nullptr : std::make_unique<Curved>(space)) {}

  /// Of a flat space: only these entries of a difference wrap.
  void wrap_only(const std::vector<int>& entries) {
    std::erase_if(angles_, [&](const Manifold::Angle& angle) {
      return !std::ranges::binary_search(entries, angle.entry);
    });
  }

  /// `moved` may be `x` or `error`.
  void retract(const V* x, const V* error, V* moved) {
    retract_by(
        x, [error](int i) { return error[i]; }, moved);
  }

  /// By the error `error(i)`.
  template <class Error>
  void retract_by(const V* x, const Error& error, V* moved) {
    if (curved_) [[unlikely]] {
      for (int i = 0; i < dimension_; ++i) curved_->error[i] = error(i);
      return curved_->retract(x, moved);
    }
    for (int i = 0, count = dimension_; i < count; ++i) moved[i] = x[i] + error(i);
  }

  /// By plus and minus `scale` times `error`. Outside the entries from `first` to `end`, the
  /// results may be left as they are.
  void retract_both_ways(const V* x, double scale, const V* error, V* plus, V* minus, int first,
                         int end) {
    if (curved_) [[unlikely]] {
      retract_by(
          x, [&](int i) { return scale * error[i]; }, plus);
      return retract_by(
          x, [&](int i) { return -scale * error[i]; }, minus);
    }
    for (int i = first; i < end; ++i) {
      const V centre = x[i];
      const V step = error[i];
      plus[i] = centre + scale * step;
      minus[i] = centre - scale * step;
    }
  }

  /// The difference, with its subtraction left to the caller's own loop: rewrites `a`, and returns
  /// the origin o for which difference(a, b) is then a - o.
  const V* chart(V* a, const V* b) {
    if (curved_) [[unlikely]] {
      curved_->difference(a, b, a);
      return curved_->origin.data();
    }
    for (const auto [i, turn] : angles_) a[i] = b[i] + math::wrap(a[i] - b[i], turn);
    return b;
  }

  /// `error` may be `a` or `b`.
  void difference(const V* a, const V* b, V* error) {
    if (curved_) [[unlikely]] {
      return curved_->difference(a, b, error);
    }
    for (int i = 0, count = dimension_; i < count; ++i) error[i] = a[i] - b[i];
    for (const auto [i, turn] : angles_) error[i] = math::wrap(error[i], turn);
  }

 private:
  struct Curved {
    explicit Curved(const Manifold& space)
        : retraction(record(space, &Manifold::retract, space.dimension())),
          subtraction(record(space, &Manifold::difference, space.size())),
          run_retraction(retraction),
          run_subtraction(subtraction),
          error(space.dimension()),
          origin(error),
          state(space.size()) {}

    template <class Operation>
    static Program record(const Manifold& space, Operation operation, int second_size) {
      Graph graph;
      const Exprs first = graph.inputs(Op::state, space.size());
      return extract_program(graph,
                             (space.*operation)(first, graph.inputs(Op::reference, second_size)));
    }

    [[gnu::noinline]] void retract(const V* x, V* moved) {
      run_retraction(x, error.data(), {}, state.data());
      std::ranges::copy(state, moved);
    }

    [[gnu::noinline]] void difference(const V* a, const V* b, V* result) {
      run_subtraction(a, b, {}, error.data());
      std::ranges::copy(error, result);
    }

    Program retraction;
    Program subtraction;
    Evaluator<V> run_retraction;
    Evaluator<V> run_subtraction;
    std::vector<V> error;
    std::vector<V> origin;
    std::vector<V> state;
  };

  int dimension_;
  std::vector<Manifold::Angle> angles_;
  std::unique_ptr<Curved> curved_;
};

}  // namespace kalmark::detail
