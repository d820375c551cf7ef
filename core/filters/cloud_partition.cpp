#include "core/filters/cloud_partition.hpp"

namespace kalmark::detail {
namespace {

/// A particle with under this share of the mean weight hardly ever has a child.
constexpr double negligible_weight = 0.02;
/// Sarle's bimodality coefficient is 1/3 for a Gaussian, 5/9 for a uniform law and 1 for two
/// points.
constexpr double least_bimodality_to_cut = 0.42;
/// A cell's variance counts as at least this share of the cloud's, so that its logarithm is finite.
constexpr double least_variance = 1e-14;
/// An entry that keeps more than this share of its variance, given those before it, is much the
/// same direction as the entry itself. Empirical.
constexpr double uncorrelated_share = 0.8;

Lanes project(const std::vector<double>& normal, const Lanes* error) {
  Lanes sum{};
  for (std::size_t i = 0; i < normal.size(); ++i) sum += normal[i] * error[i];
  return sum;
}

}  // namespace

CloudPartition::CloudPartition(const Manifold& space, int particles)
    : size_(space.dimension()),
      space_(space),
      moments_(Manifold::of_reals(size_)),
      factor_(size_),
      cells_(cell_limit, {.covariance = std::vector<double>(triangle(size_)),
                          .normal = std::vector<double>(size_)}),
      // One pack more, which `cut` writes past the last point.
      levels_(2 * most_cuts + 1, {Table<Lanes>(packs_of(particles) + 1, size_),
                                  std::vector<Lanes>(packs_of(particles) + 1),
                                  Belief<Lanes>(Manifold::of_reals(size_))}),
      covariance_(triangle(size_)),
      normal_(size_),
      error_(size_) {}

double CloudPartition::memory(const Problem& problem) {
  if (problem.has_gaussian_posterior()) return 0;
  const double n = problem.model->dimension();
  return (2 * most_cuts + 1) * ((n + 1) * problem.tuning["pf.particles"] / lane_count + n * n / 2) +
         cell_limit * n * n / 2 / lane_count;
}

bool CloudPartition::divide(const ParticleCloud& cloud, const Belief<Lanes>& moments,
                            std::span<const double> kernel_thresholds, bool thorough) {
  kernel_thresholds_ = kernel_thresholds;
  thorough_ = thorough;
  Points& whole = levels_[0];
  whole.count = cloud.count;
  for (int p = 0; p < cloud.packs(); ++p) {
    const Mask<Lanes> counts = cloud.weights[p] > negligible_weight / cloud.count;
    whole.weights[p] = counts ? cloud.weights[p] : Lanes{};
    space_.difference(cloud.states[p], moments.mean.data(), whole.errors[p]);
    for (Lanes& entry : whole.errors.row(p)) entry = counts ? entry : Lanes{};
  }
  Cell& root = cells_[1];
  root.effective = normalise_and_take_moments(whole);
  for (int i = 0; i < triangle(size_); ++i) root.covariance[i] = whole.moments.covariance[i][0];
  grow(1, 0, whole, root.effective);
  return root.is_cut;
}

std::array<int, lane_count> CloudPartition::locate(const Lanes* states,
                                                   const Belief<Lanes>& moments) {
  space_.difference(states, moments.mean.data(), error_.data());
  std::array<int, lane_count> numbers{};
  for (int l = 0; l < lane_count; ++l) {
    int number = 1;
    while (cells_[number].is_cut) {
      const Cell& cell = cells_[number];
      number = 2 * number + (project(cell.normal, error_.data())[l] > cell.level ? 1 : 0);
    }
    numbers[l] = number;
  }
  return numbers;
}

// Returns the log-likelihood of the best tree below this cell, which holds so many of the cloud's
// effective particles.
double CloudPartition::grow(int number, int depth, const Points& points, double particles) {
  Cell& cell = cells_[number];
  cell.is_cut = false;
  cell.log_volume = 0.5 * log_determinant(cell.covariance);
  const double whole = -particles * cell.log_volume;
  if (depth == most_cuts || !is_worth_cutting(cell)) return whole;
  const double bimodality = choose_cut(points, cell);
  if (bimodality == 0 || (depth == 0 && !thorough_ && bimodality < least_bimodality_to_cut))
    return whole;
  const std::span<Points> halves = std::span(levels_).subspan(1 + 2 * depth, 2);
  if (!cut(number, points, halves)) return whole;

  const double parameters = 1 + size_ + triangle(size_);
  double parts = -0.5 * parameters * std::log(cell.effective);
  for (int side = 0; side < 2; ++side) {
    const double own = particles * halves[side].share;
    parts += own * std::log(halves[side].share);
    parts += grow(2 * number + side, depth + 1, halves[side], own);
  }
  cell.is_cut = parts > whole;
  return std::max(parts, whole);
}

double CloudPartition::log_determinant(const std::vector<double>& covariance) {
  factor_.factor(covariance.data());
  double sum = 0;
  for (int i = 0; i < size_; ++i) {
    const double widest = cells_[1].covariance[triangle(i) + i];
    if (widest > 0) sum += std::log(std::max(factor_.pivot(i), least_variance * widest));
  }
  return sum;
}

bool CloudPartition::is_worth_cutting(const Cell& cell) const {
  bool is_small = true;
  for (int i = 0; i < size_; ++i)
    is_small = is_small && cell.covariance[triangle(i) + i] <= kernel_thresholds_[i];
  return !is_small && cell.effective >= borrowed_particles();
}

// Tries each entry of the error, and what is left of it given those before. Takes the one whose
// law is most like two points, and returns its bimodality coefficient.
double CloudPartition::choose_cut(const Points& points, Cell& cell) {
  for (int i = 0; i < triangle(size_); ++i) covariance_[i] = points.moments.covariance[i][0];
  factor_.factor(covariance_.data());
  double best = 0;
  for (int i = 0; i < size_; ++i) {
    std::ranges::fill(normal_, 0);
    normal_[i] = 1;
    if (covariance_[triangle(i) + i] > 0) best = try_normal(points, best, cell);
    if (factor_.inverse(i) == 0 ||
        factor_.pivot(i) > uncorrelated_share * covariance_[triangle(i) + i])
      continue;
    factor_.backward(normal_.data());
    best = try_normal(points, best, cell);
  }
  return best;
}

// Gives the cell `normal_` if its bimodality, (skewness^2 + 1) / kurtosis, is above `best`. Returns
// the greater of the two.
double CloudPartition::try_normal(const Points& points, double best, Cell& cell) {
  const Lanes mean = project(normal_, points.moments.mean.data());
  std::array<Lanes, 3> sums{};
  for (int p = 0; p < points.packs(); ++p) {
    const Lanes offset = project(normal_, points.errors[p]) - mean;
    const Lanes square = points.weights[p] * offset * offset;
    sums[0] += square;
    sums[1] += square * offset;
    sums[2] += square * offset * offset;
  }
  const double second = sum_of_lanes(sums[0]);
  const double skew = sum_of_lanes(sums[1]) / second;  // The skewness times the deviation.
  const double bimodality = (skew * skew + second) / (sum_of_lanes(sums[2]) / second);
  if (!(bimodality > best)) return best;
  cell.normal = normal_;
  cell.level = mean[0] + skew / 2;  // Midway between two points, whatever their weights.
  return bimodality;
}

// Returns whether both halves have particles.
bool CloudPartition::cut(int number, const Points& points, std::span<Points> halves) {
  const Cell& cell = cells_[number];
  std::array<int, 2> counts{};
  for (int p = 0; p < points.packs(); ++p) {
    const unsigned second = bits_of(project(cell.normal, points.errors[p]) > cell.level);
    const unsigned weighed = bits_of(points.weights[p] > 0.0);
    for (int l = 0; l < lane_count; ++l) {
      const unsigned side = second >> l & 1;
      const auto place = static_cast<unsigned>(counts[side]);
      Points& half = halves[side];
      Lanes* const error = half.errors[int(place / lane_count)];
      for (int i = 0; i < size_; ++i)
        set_lane(error[i], int(place % lane_count), points.errors[p][i][l]);
      set_lane(half.weights[place / lane_count], int(place % lane_count), points.weights[p][l]);
      counts[side] += int(weighed >> l & 1);
    }
  }
  if (counts[0] == 0 || counts[1] == 0) return false;

  for (int side = 0; side < 2; ++side) {
    halves[side].count = counts[side];
    cells_[2 * number + side].effective = normalise_and_take_moments(halves[side]);
  }
  for (int i = 0; i < triangle(size_); ++i) {
    const auto own = [&](int side) { return halves[side].moments.covariance[i][0]; };
    const double pooled = halves[0].share * own(0) + halves[1].share * own(1);
    for (int side = 0; side < 2; ++side) {
      Cell& half = cells_[2 * number + side];
      half.covariance[i] = (half.effective * own(side) + borrowed_particles() * pooled) /
                           (half.effective + borrowed_particles());
    }
  }
  return true;
}

// Returns the effective number of particles.
double CloudPartition::normalise_and_take_moments(Points& points) {
  const std::span<Lanes> weights = std::span(points.weights).first(points.packs());
  const Mask<Lanes> used =
      lane_numbers() < double(points.count - (points.packs() - 1) * lane_count);
  weights.back() = used ? weights.back() : Lanes{};
  for (Lanes& entry : points.errors.row(points.packs() - 1)) entry = used ? entry : Lanes{};
  Lanes sum{};
  Lanes squares{};
  for (const Lanes& weight : weights) {
    sum += weight;
    squares += weight * weight;
  }
  points.share = sum_of_lanes(sum);
  for (Lanes& weight : weights) weight *= 1 / points.share;
  points.moments = moments_(points.errors, weights);
  return points.share * points.share / sum_of_lanes(squares);
}

}  // namespace kalmark::detail
