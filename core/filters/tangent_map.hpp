#pragma once

// Applies a map J of core/model/tangent_maps.hpp to errors, covariances and costates.

#include "core/filters/linearised_map.hpp"
#include "core/model/tangent_maps.hpp"

namespace kalmark::detail {

template <class V>
class TangentMap {
 public:
  explicit TangentMap(Function function)
      : function_(std::move(function)), map_(function_), product_(function_.rows) {}
  TangentMap(const TangentMap&) = delete;
  TangentMap& operator=(const TangentMap&) = delete;

  /// Evaluates J, for the calls that follow.
  [[gnu::noinline]] TangentMap& at(const V* argument) {
    map_.linearise(argument, {});
    return *this;
  }

  /// P = J P J^T
  [[gnu::noinline]] void map_covariance(V* p) { map_.transform(p); }

  /// d = J d
  [[gnu::noinline]] void map_error(V* d) {
    std::ranges::fill(product_, V{});
    add_product(function_, map_.linearised(), d, product_.data());
    std::ranges::copy(product_, d);
  }

  /// costate = J^T costate
  [[gnu::noinline]] void pull_back(V* costate) {
    std::ranges::fill(product_, V{});
    add_transposed_product(function_, map_.linearised(), costate, product_.data());
    std::ranges::copy(product_, costate);
  }

 private:
  Function function_;
  LinearisedMap<V> map_;
  std::vector<V> product_;
};

/// Takes beliefs between an invariant filter's error and the model's own. For any other filter they
/// are the same.
template <class V>
class ErrorConversion {
 public:
  /// `make` is `to_model_map` or `from_model_map`.
  [[gnu::noinline]] ErrorConversion(const Manifold& space, Function (*make)(const Manifold&))
      : map_(space.group() ? std::make_unique<TangentMap<V>>(make(space)) : nullptr) {}

  void operator()(Belief<V>& belief) {
    if (map_) map_->at(belief.mean.data()).map_covariance(belief.covariance.data());
  }

 private:
  std::unique_ptr<TangentMap<V>> map_;
};

/// Between the tangent spaces at x and at retract(x, e). Both maps take e.
template <class V>
struct Transport {
  explicit Transport(const Manifold& space)
      : forward(transport_map(space, Manifold::Way::forward)),
        back(transport_map(space, Manifold::Way::back)) {}

  /// Null for a space that needs none.
  [[gnu::noinline]] static std::unique_ptr<Transport> of(const Manifold& space) {
    return space.has_transport() ? std::make_unique<Transport>(space) : nullptr;
  }

  TangentMap<V> forward;
  TangentMap<V> back;
};

}  // namespace kalmark::detail
