#include "core/filters/resampler.hpp"

#include <numeric>
#include <utility>

#include "core/simd/box_muller.hpp"

namespace kalmark::detail {
namespace {

/// Process noise under this share of a state's variance does not part a particle from its copies.
constexpr double least_diffusion = 0.1;
/// Under this share it does next to nothing, and with Silverman's bandwidth the tails would thin
/// out to a few clumps. Such a state gets twice that.
constexpr double no_diffusion = 3e-3;

}  // namespace

Resampler::Resampler(const Manifold& space, int particles, double bandwidth)
    : bandwidth_(bandwidth),
      space_(space),
      factor_(space.dimension()),
      children_(packs_of(particles), space.size()),
      slots_(children_.rows() * lane_count),
      parents_(slots_.size() + 2),
      order_(space.dimension()),
      covariance_(triangle(space.dimension())),
      widths_(space.dimension()),
      inflations_(space.dimension()),
      shrinkages_(space.dimension()),
      deviations_(space.dimension()),
      deviates_(order_.size() * children_.rows()),
      error_(space.dimension()),
      ordered_(space.dimension()) {}

void Resampler::draw(const Belief<Lanes>& belief, ParticleCloud& cloud) {
  for (int p = 0; p < cloud.packs(); ++p) std::ranges::copy(belief.mean, cloud.states[p]);
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::fill(widths_, 1);
  std::ranges::fill(inflations_, 0);
  for (int i = 0; i < belief.dimension; ++i) cloud.first_variances[i] = belief.variance(i)[0];
  stir(belief, 0, cloud);
  cloud.equalise();
}

void Resampler::resample(const Belief<Lanes>& moments, bool stirs_all, ParticleCloud& cloud) {
  choose_parents(cloud);
  const int size = cloud.states.columns();
  const auto* const from = reinterpret_cast<const double*>(cloud.states[0]);
  int parent = 0;
  for (int p = 0; p < cloud.packs(); ++p) {
    auto* const to = reinterpret_cast<double*>(children_[p]);
    int own[lane_count];
    for (int l = 0; l < lane_count; ++l) {
      const int marked = parents_[p * lane_count + l];
      own[l] = parent = marked >= 0 ? marked : parent;
    }
    for (int i = 0; i < size * lane_count; i += lane_count) {
      for (int l = 0; l < lane_count; ++l) to[i + l] = from[own[l] + i];
    }
  }
  std::swap(cloud.states, children_);

  int kept = 0;
  for (int i = 0, last = moments.dimension; i < moments.dimension; ++i)
    order_[!stirs_all && cloud.diffusion[i] >= least_diffusion * moments.variance(i)[0] ? kept++
                                                                                        : --last] =
        i;
  if (const double n = moments.dimension - kept; n > 0 && bandwidth_ > 0) {
    const double silverman = std::pow(4 / (cloud.count * (n + 2)), 1 / (n + 4));
    // Each resampling moves the mean by chance, and loses some of the variance. Over a long record
    // that would leave a constant sure of a wrong value, so the kernel adds as much.
    const double sampling_error = std::min((moments.dimension + 2) / cloud.effective, 0.25);
    for (int k = kept; k < moments.dimension; ++k) {
      const int i = order_[k];
      const double variance = moments.variance(i)[0];
      const bool still = cloud.diffusion[i] < no_diffusion * variance;
      widths_[k] = std::min((still ? 2 : 1) * bandwidth_ * silverman, 1.0);
      inflations_[k] = variance < cloud.first_variances[i] ? sampling_error : 0;
    }
    stir(moments, kept, cloud);
  }
  cloud.equalise();
}

// The particles are lined up lane by lane. Each marks the slot of its first child, with its own
// place among the cloud's numbers; one without children is overwritten by the next.
void Resampler::choose_parents(ParticleCloud& cloud) {
  using Slots = int __attribute__((vector_size(sizeof(int) * lane_count)));
  const Lanes totals = std::accumulate(cloud.weights.begin(), cloud.weights.end(), Lanes{});
  Lanes before{};
  for (int l = 1; l < lane_count; ++l) before[l] = before[l - 1] + totals[l - 1];
  const double scale = cloud.count / sum_of_lanes(totals);
  const double offset = double(cloud.stream() >> 11) * 0x1p-53;
  const int packs = cloud.packs();
  for (int p = 0; p < packs; ++p) {
    const Slots first = __builtin_convertvector(before * scale + offset, Slots);
    std::memcpy(&slots_[p * lane_count], &first, sizeof first);
    before += cloud.weights[p];
  }
  std::ranges::fill(parents_, -1);
  const int stride = cloud.states.columns() * lane_count;
  for (int l = 0; l < lane_count; ++l) {
    for (int p = 0; p < packs; ++p) parents_[slots_[p * lane_count + l]] = p * stride + l;
  }
  std::fill(parents_.begin() + cloud.count, parents_.end(), -1);
}

// Liu and West's kernel, which keeps the mean and the covariance: u = sqrt(1 - h^2) u + h e. Here u
// is what is left of each entry from `first` on, given those before it.
void Resampler::stir(const Belief<Lanes>& moments, int first, ParticleCloud& cloud) {
  const int size = moments.dimension;
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j)
      covariance_[triangle(i) + j] = moments.covariance[symmetric_index(order_[i], order_[j])];
  }
  factor_.factor(covariance_.data());
  for (int k = first; k < size; ++k) {
    deviations_[k] = math::sqrt((widths_[k] * widths_[k] + inflations_[k]) * factor_.inverse(k));
    shrinkages_[k] = (std::sqrt(1 - widths_[k] * widths_[k]) - 1) * factor_.inverse(k);
  }
  draw_normals(cloud.stream, std::span(deviates_).first((size - first) * cloud.packs()));
  const Lanes* deviate = deviates_.data();
  for (int p = 0; p < cloud.packs(); ++p) {
    Lanes* const state = cloud.states[p];
    space_.difference(state, moments.mean.data(), error_.data());
    for (int i = 0; i < size; ++i) ordered_[i] = std::exchange(error_[order_[i]], Lanes{});
    factor_.forward(ordered_.data());
    for (int k = first; k < size; ++k) {
      const Lanes change = shrinkages_[k] * ordered_[k] + deviations_[k] * *deviate++;
      for (int i = k; i < size; ++i) error_[order_[i]] += factor_.scaled(k)[i] * change;
    }
    space_.retract(state, error_.data(), state);
  }
}

}  // namespace kalmark::detail
