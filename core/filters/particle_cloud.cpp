#include "core/filters/particle_cloud.hpp"

#include <bit>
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

int packs_of(int particles) { return (particles + lane_count - 1) / lane_count; }

}  // namespace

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
  for (int p = 0; p < points.rows(); ++p) {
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
