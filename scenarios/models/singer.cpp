#include "scenarios/models/singer.hpp"

#include "core/math/linear_algebra.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

/// One axis, with time slowed to a fraction: Aitken and Schwartz, equation 1.
std::shared_ptr<const LinearSystem> system_of(const Singer& singer, double fraction) {
  Matrix rates(singer.order + 1, singer.order + 1);
  for (int i = 0; i < singer.order; ++i) rates[i][i + 1] = fraction;
  rates[singer.order][singer.order] = -fraction * singer.alpha;
  std::vector<double> densities(singer.order + 1);
  densities.back() = fraction * 2 * singer.alpha * singer.sigma * singer.sigma;
  return std::make_shared<LinearSystem>(rates, densities);
}

}  // namespace

void Singer::add_noise(int first, SharedNoise& noise) const {
  StepFormulas::Exact exact{system_of(*this, 1), &Discretisation::noise, {}};
  for (int i = 0; i <= order; ++i) {
    for (int j = 0; j <= i; ++j) {
      for (int axis = first; axis < first + 3; ++axis)
        exact.entries.push_back({i, j, noise.target(axis + 3 * i, axis + 3 * j)});
    }
  }
  noise.formulas.exact.push_back(exact);
}

Singer read_singer(Section& model, const std::string& prefix, double default_sigma) {
  return {
      model.count(prefix + "_order", 2, 1, limits::order, "the highest derivative in the state"),
      model.number(prefix + "_alpha", 0.5, Sign::non_negative, "one over its correlation time"),
      model.number(prefix + "_sigma", default_sigma, Sign::non_negative,
                   "its steady standard deviation")};
}

SingerStep::SingerStep(const Singer& singer, double fraction, Tracer& tracer, SystemModel& model)
    : transition_(singer.order + 1, singer.order + 1) {
  StepFormulas::Exact exact{system_of(singer, fraction), &Discretisation::transition, {}};
  for (int i = 0; i <= singer.order; ++i) {
    transition_[i][i] = 1;
    for (int j = i < singer.order ? i + 1 : i; j <= singer.order; ++j) {
      exact.entries.push_back({i, j, static_cast<int>(model.parameters.size())});
      transition_[i][j] = tracer.parameter(0);
    }
  }
  model.step_parameters.exact.push_back(exact);
}

std::vector<Vec3> SingerStep::operator()(const std::vector<Vec3>& chain) const {
  std::vector<Vec3> moved(chain.size());
  for (int i = 0; i < transition_.rows(); ++i) {
    for (int j = i; j < transition_.columns(); ++j)
      moved[i] = moved[i] + transition_[i][j] * chain[j];
  }
  return moved;
}

}  // namespace kalmark::detail
