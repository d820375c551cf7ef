#include "core/math/noise_law.hpp"

#include <algorithm>
#include <utility>

namespace kalmark::detail {
namespace {

/// The density up to a constant factor, and its derivative.
std::pair<double, double> density_at(const NoiseLaw& law, double e) {
  double density = 0;
  double slope = 0;
  for (const auto& [weight, scale] : {std::pair(1 - law.outlier_probability, 1.0),
                                      std::pair(law.outlier_probability, law.outlier_scale)}) {
    const double x = e / scale;
    const bool normal = std::isinf(law.dof);
    const double own =
        weight / scale *
        std::exp(-0.5 * (normal ? x * x : (law.dof + 1) * std::log1p(x * x / (law.dof - 2))));
    density += own;
    slope -= own / scale * (normal ? x : (law.dof + 1) * x / (law.dof - 2 + x * x));
  }
  return {density, slope};
}

}  // namespace

// The trapezoid rule in log e, which converges geometrically for these integrands.
LawInformation fisher_information(const NoiseLaw& law) {
  if (law.is_normal()) return {};
  constexpr double step = 0.02;
  // The limits reach far below the narrower component and far into the tail of the wider.
  const double first = std::log(std::min(law.outlier_scale, 1.0)) - 50;
  const double last = std::log(std::max(law.outlier_scale, 1.0)) + 20;
  double mass = 0;
  const double peak = density_at(law, 0).first;
  LawInformation sums{0, 0, 0, 0};
  for (int i = 0; first + i * step < last; ++i) {
    const double e = std::exp(first + i * step);
    const auto [density, slope] = density_at(law, e);
    if (!(density > 0)) continue;
    const double score = slope / density;
    mass += e * density;
    sums.location += e * density * score * score;
    sums.scale += e * density * (1 + e * score) * (1 + e * score);
    sums.mean_misfit -= 2 * e * density * std::log(density / peak);
  }
  return {sums.location / mass, sums.scale / mass, std::log(peak / (2 * step * mass)),
          sums.mean_misfit / mass};
}

}  // namespace kalmark::detail
