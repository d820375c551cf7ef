#pragma once

// The model's reset g after an update, such as the normalisation of a quaternion: x = g(x) and,
// where g changes the coordinates, P = G P G^T with G its Jacobian.

#include "core/filters/linearised_map.hpp"

namespace kalmark::detail {

template <class V>
class StateReset {
 public:
  /// It refers to `reset`.
  explicit StateReset(const Reset& reset)
      : map_(reset.map), moves_covariance_(reset.moves == Reset::Moves::mean_and_covariance) {}

  /// Where it has changed P, it calls `transform_root(g, g's linearisation, the lanes it moved)`.
  template <class TransformRoot>
  void apply(const Step& step, Belief<V>& belief, const TransformRoot& transform_root) {
    const V* const moved = map_.linearise(belief.mean.data(), step.now).data();
    Mask<V> changed{};
    for (std::size_t i = 0; i < belief.mean.size(); ++i) {
      changed = changed || moved[i] < belief.mean[i] || moved[i] > belief.mean[i];
      belief.mean[i] = moved[i];
    }
    if (moves_covariance_ && any(changed)) {
      map_.transform(belief.covariance.data());
      transform_root(map_.function(), moved, changed);
    }
  }

 private:
  LinearisedMap<V> map_;
  bool moves_covariance_;
};

}  // namespace kalmark::detail
