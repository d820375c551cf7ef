#include "core/filters/resampler.hpp"

#include <numeric>
#include <utility>

#include "core/dynamics/flow.hpp"
#include "core/simd/box_muller.hpp"

namespace kalmark::detail {
namespace {

/// Process noise under this share of a state's variance does not separate a particle from its
/// copies.
constexpr double least_diffusion = 0.1;
/// Under this share it does next to nothing, and with Silverman's bandwidth the tails would thin
/// out to a few clumps. Such a state gets twice that.
constexpr double no_diffusion = 3e-3;
/// A comb of peaks looks Gaussian from afar, so the partition is searched in depth at every so many
/// resamplings, and whenever a sharp likelihood has left under this share of the particles.
constexpr int thorough_every = 4;
constexpr double sharp_likelihood = 0.25;
/// The smallest cells, with this share of the particles, are taken to show the posterior's true
/// width.
constexpr double resolved_share = 0.25;
/// A cell with this many times the particles that a covariance needs would have shown any
/// structure.
constexpr double trusted_samples = 25;
/// The kernel adds at most this share of a variance for the error of sampling. Empirical.
constexpr double most_inflation = 0.25;

/// Whether the particles have only a few values of this number of the state, as of a mode or a
/// sign.
bool is_discrete(const ParticleCloud& cloud, int place) {
  constexpr int most_values = 64;
  constexpr int least_copies = 8;  // Of each, on average.
  std::array<double, most_values> values{};
  const int limit = std::min(most_values, cloud.count / least_copies);
  int found = 0;
  for (int i = 0; i < cloud.count; ++i) {
    const double value = cloud.states[i / lane_count][place][i % lane_count];
    if (std::isnan(value) || std::count(values.begin(), values.begin() + found, value) > 0)
      continue;
    if (found == limit) return false;
    values[found++] = value;
  }
  return true;
}

void copy_particle(const Table<Lanes>& from, int source, Table<Lanes>& to, int target) {
  for (int i = 0; i < from.columns(); ++i)
    set_lane(to[target / lane_count][i], target % lane_count,
             from[source / lane_count][i][source % lane_count]);
}

}  // namespace

Resampler::Resampler(const Problem& problem)
    : manifold_(problem.model->space),
      bandwidth_(problem.tuning["pf.bandwidth"]),
      may_be_discrete_(branches_on_state(problem.model->transition.value, Op::if_negative) ||
                       branches_on_state(problem.model->transition.value, Op::floor)),
      space_(manifold_),
      factor_(manifold_.dimension()),
      moments_(manifold_),
      cell_moments_(manifold_),
      children_(packs_of(problem.tuning.count("pf.particles")), manifold_.size()),
      slots_(children_.rows() * lane_count),
      parents_(slots_.size() + 2),
      cell_numbers_(slots_.size()),
      members_(slots_.size()),
      weights_(children_.rows()),
      kernel_thresholds_(manifold_.dimension()),
      order_(kernel_thresholds_.size()),
      covariance_(triangle(manifold_.dimension())),
      widths_(order_.size()),
      inflations_(order_.size()),
      shrinkages_(order_.size()),
      deviations_(order_.size()),
      deviates_(order_.size() * children_.rows()),
      error_(order_.size()),
      ordered_(order_.size()) {
  occupied_.reserve(CloudPartition::cell_limit);
  if (bandwidth_ > 0 && !problem.has_gaussian_posterior())
    partition_.emplace(manifold_, problem.tuning.count("pf.particles"));
}

void Resampler::draw(const Belief<Lanes>& belief, ParticleCloud& cloud) {
  for (int p = 0; p < cloud.packs(); ++p) std::ranges::copy(belief.mean, cloud.states[p]);
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::fill(widths_, 1);
  std::ranges::fill(inflations_, 0);
  for (int i = 0; i < belief.dimension; ++i) cloud.first_variances[i] = belief.variance(i)[0];
  apply_kernel({cloud.states, cloud.count, belief}, 0, cloud.stream);
  cloud.resamplings = 0;
  cloud.equalise();
}

void Resampler::resample(const Belief<Lanes>& moments, bool regularises_all, ParticleCloud& cloud) {
  set_kernel_thresholds(regularises_all, cloud);
  const bool divided = divide(moments, cloud);
  resample_systematically(cloud);
  copy_parents(cloud);
  if (divided) {
    regularise_cells(moments, cloud);
  } else if (bandwidth_ > 0) {
    regularise({cloud.states, cloud.count, moments}, 1, cloud);
  }
  cloud.equalise();
}

void Resampler::set_kernel_thresholds(bool regularises_all, const ParticleCloud& cloud) {
  for (std::size_t i = 0; i < kernel_thresholds_.size(); ++i)
    kernel_thresholds_[i] = regularises_all ? -1 : cloud.diffusion[i] / least_diffusion;
  for (const auto& [kind, first, first_error] : manifold_.parts()) {
    if (may_be_discrete_ && kind->size == 1 && is_discrete(cloud, first))
      kernel_thresholds_[first_error] = INFINITY;
  }
}

bool Resampler::divide(const Belief<Lanes>& moments, ParticleCloud& cloud) {
  bool needs_kernel = false;
  for (int i = 0; i < moments.dimension; ++i)
    needs_kernel = needs_kernel || moments.variance(i)[0] > kernel_thresholds_[i];
  if (!partition_ || !needs_kernel) return false;
  const bool thorough =
      cloud.resamplings % thorough_every == 0 || cloud.effective < sharp_likelihood * cloud.count;
  const bool divided = partition_->divide(cloud, moments, kernel_thresholds_, thorough);
  cloud.resamplings = divided ? 0 : cloud.resamplings + 1;
  return divided;
}

void Resampler::copy_parents(ParticleCloud& cloud) {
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
}

// A cell with few particles may hide several peaks, or a bend. Its kernel would blur them, the next
// measurements would take its weight, and the cloud would shrink to its best resolved parts. So the
// kernel of such a cell is narrowed to that of the smaller cells.
void Resampler::regularise_cells(const Belief<Lanes>& moments, ParticleCloud& cloud) {
  for (int p = 0; p < cloud.packs(); ++p)
    std::ranges::copy(partition_->locate(cloud.states[p], moments), &cell_numbers_[p * lane_count]);
  occupied_.clear();
  std::array<int, CloudPartition::cell_limit> counts{};
  for (int i = 0; i < cloud.count; ++i) {
    if (counts[cell_numbers_[i]]++ == 0) occupied_.push_back(cell_numbers_[i]);
  }
  const auto log_volume = [&](int number) { return partition_->cell(number).log_volume; };
  std::ranges::sort(occupied_, {},
                    [&](int number) { return std::pair(log_volume(number), number); });
  auto usual = occupied_.begin();
  for (int below = counts[*usual]; below < resolved_share * cloud.count;) below += counts[*++usual];
  for (const int number : occupied_) {
    const double trust =
        partition_->cell(number).effective / (trusted_samples * partition_->borrowed_particles());
    const double excess = std::max(log_volume(number) - log_volume(*usual), 0.0);
    regularise_cell(number, std::exp(-excess * std::max(1 - trust, 0.0)), cloud);
  }
}

// Its particles are gathered into whole packs, and their moments are taken anew, since in a curved
// space those of the partition are in the tangent space at the whole cloud's mean.
void Resampler::regularise_cell(int number, double narrowing, ParticleCloud& cloud) {
  const CloudPartition::Cell& cell = partition_->cell(number);
  bool needs_kernel = false;
  for (int i = 0; i < manifold_.dimension(); ++i)
    needs_kernel = needs_kernel || cell.covariance[triangle(i) + i] > kernel_thresholds_[i];
  if (!needs_kernel) return;
  int count = 0;
  for (int i = 0; i < cloud.count; ++i) {
    members_[count] = i;
    count += cell_numbers_[i] == number ? 1 : 0;
  }
  const int packs = packs_of(count);
  for (int m = 0; m < packs * lane_count; ++m) {
    copy_particle(cloud.states, members_[std::min(m, count - 1)], children_, m);
    set_lane(weights_[m / lane_count], m % lane_count, m < count ? 1.0 / count : 0);
  }
  cell_moments_ = moments_(children_, std::span(weights_).first(packs));
  // Copies of a few parents have too little spread of their own.
  const double borrowed =
      partition_->borrowed_particles() / (cell.effective + partition_->borrowed_particles());
  for (std::size_t i = 0; i < cell.covariance.size(); ++i)
    cell_moments_.covariance[i] += borrowed * (cell.covariance[i] - cell_moments_.covariance[i]);
  regularise({children_, count, cell_moments_}, narrowing, cloud);
  for (int m = 0; m < count; ++m) copy_particle(children_, m, cloud.states, members_[m]);
}

void Resampler::regularise(const Group& group, double narrowing, ParticleCloud& cloud) {
  const int size = group.moments.dimension;
  int kept = 0;
  for (int i = 0, last = size; i < size; ++i)
    order_[group.moments.variance(i)[0] <= kernel_thresholds_[i] ? kept++ : --last] = i;
  if (kept == size) return;
  const double n = size - kept;
  // Silverman's rule of thumb, for a Gaussian kernel in n dimensions.
  const double silverman = std::pow(4 / (group.count * (n + 2)), 1 / (n + 4));
  // Each resampling moves the mean by chance, and loses some of the variance. Over a long record
  // that would leave a constant sure of a wrong value, so the kernel adds as much. It adds the same
  // share to every cell, so as to favour none.
  const double sampling_error = std::min((size + 2) / cloud.effective, most_inflation);
  for (int k = kept; k < size; ++k) {
    const int i = order_[k];
    const double variance = group.moments.variance(i)[0];
    const bool still = cloud.diffusion[i] < no_diffusion * variance;
    widths_[k] = narrowing * std::min((still ? 2 : 1) * bandwidth_ * silverman, 1.0);
    inflations_[k] = variance < cloud.first_variances[i] ? sampling_error : 0;
  }
  apply_kernel(group, kept, cloud.stream);
}

// The particles are lined up lane by lane. Each marks the slot of its first child, with its own
// place among the cloud's numbers; one without children is overwritten by the next.
void Resampler::resample_systematically(ParticleCloud& cloud) {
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

// The kernel acts on what is left of each entry from `first` on, given those before it.
void Resampler::apply_kernel(const Group& group, int first, Stream& stream) {
  const Belief<Lanes>& moments = group.moments;
  const int size = moments.dimension;
  const int packs = packs_of(group.count);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j <= i; ++j)
      covariance_[triangle(i) + j] = moments.covariance[symmetric_index(order_[i], order_[j])];
  }
  factor_.factor(covariance_.data());
  for (int k = first; k < size; ++k) {
    deviations_[k] = math::sqrt((widths_[k] * widths_[k] + inflations_[k]) * factor_.inverse(k));
    shrinkages_[k] = (std::sqrt(1 - widths_[k] * widths_[k]) - 1) * factor_.inverse(k);
  }
  draw_normals(stream, std::span(deviates_).first((size - first) * packs));
  const Lanes* deviate = deviates_.data();
  for (int p = 0; p < packs; ++p) {
    Lanes* const state = group.states[p];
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
