#include "core/filters/particle_cloud.hpp"

#include <bit>

#include "kalmark/error.hpp"

namespace kalmark::detail {

ParticleCloud::ParticleCloud(const Manifold& space, int particles)
    : count(particles),
      states(packs_of(particles), space.size()),
      weights(packs()),
      log_weights(packs()),
      diffusion(space.dimension()),
      first_variances(space.dimension()) {}

void ParticleCloud::equalise() {
  std::ranges::fill(weights, broadcast<Lanes>(1.0 / count));
  std::ranges::fill(log_weights, broadcast<Lanes>(-std::log(count)));
  const Mask<Lanes> used = lane_numbers() < double(count - (packs() - 1) * lane_count);
  weights.back() = used ? weights.back() : Lanes{};
  log_weights.back() = used ? log_weights.back() : broadcast<Lanes>(-INFINITY);
  effective = count;
  std::ranges::fill(diffusion, 0);
}

void ParticleCloud::transfer(Archive& archive) {
  int lanes = lane_count;
  transfer_parts(archive, lanes);
  if (lanes != lane_count)
    throw InputError(
        "The particle filter was saved on a processor whose vectors have another width. Restore it "
        "on one of the same kind.");
  transfer_parts(archive, states.cells(), weights, log_weights, effective, diffusion,
                 first_variances, resamplings, stream);
}

CloudMoments::CloudMoments(const Manifold& space)
    : is_linear_(space.is_flat() && space.angles().empty()),
      space_(space),
      belief_(space),
      error_(space.dimension()),
      shift_(space.dimension()) {}

// With a `Size`, the space is linear and the sums stay in registers.
template <int Size>
void CloudMoments::accumulate(const Table<Lanes>& points, std::span<const Lanes> weights) {
  const int size = Size > 0 ? Size : belief_.dimension;
  Lanes own[3][Size > 0 ? triangle(Size) : 1];
  Lanes* const error = Size > 0 ? own[0] : error_.data();
  Lanes* const first = Size > 0 ? own[1] : shift_.data();
  Lanes* const second = Size > 0 ? own[2] : belief_.covariance.data();
  Lanes* const centre = belief_.mean.data();
  std::fill_n(first, size, Lanes{});
  std::fill_n(second, triangle(size), Lanes{});
  for (int p = 0; p < std::ssize(weights); ++p) {
    const Lanes weight = weights[p];
    if (Size == 0) space_.difference(points[p], centre, error);
    for (int i = 0; i < size; ++i) {
      error[i] = weight > 0.0 ? (Size > 0 ? points[p][i] - centre[i] : error[i]) : Lanes{};
      const Lanes weighted = weight * error[i];
      first[i] += weighted;
      for (int j = 0; j <= i; ++j) second[triangle(i) + j] += weighted * error[j];
    }
  }
  for (int i = 0; i < size; ++i) {
    shift_[i] = broadcast<Lanes>(sum_of_lanes(first[i]));
    Lanes* const row = &belief_.covariance[triangle(i)];
    for (int j = 0; j <= i; ++j)
      row[j] = sum_of_lanes(second[triangle(i) + j]) - shift_[i] * shift_[j];
    row[i] = row[i] < 0.0 ? Lanes{} : row[i];
  }
  space_.retract(centre, shift_.data(), centre);
}

const Belief<Lanes>& CloudMoments::operator()(const Table<Lanes>& points,
                                              std::span<const Lanes> weights) {
  // Sums are taken about a point of some weight, so that little cancels.
  const double enough = 0.5 / double(weights.size() * lane_count);
  const auto found = std::ranges::find_if(weights, [&](Lanes w) { return any(w > enough); });
  const int pack = found == weights.end() ? 0 : static_cast<int>(found - weights.begin());
  const int index = std::countr_zero(bits_of(weights[pack] > enough)) % lane_count;
  for (int i = 0; i < points.columns(); ++i)
    belief_.mean[i] = broadcast<Lanes>(points[pack][i][index]);
  if (is_linear_ && belief_.dimension <= tile) {
    with_size(belief_.dimension, [&](auto size) { accumulate<size()>(points, weights); });
    return belief_;
  }
  accumulate<0>(points, weights);
  // In a curved space, or on a circle, the differences depend on where they are taken from.
  if (!is_linear_) accumulate<0>(points, weights);
  return belief_;
}

}  // namespace kalmark::detail
