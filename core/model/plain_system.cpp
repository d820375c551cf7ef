#include "core/model/plain_system.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/filters/frame_noise.hpp"
#include "core/model/plain_function.hpp"
#include "core/simd/manifold_arithmetic.hpp"
#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

using Values = std::span<const double>;

Numbers flat(const Matrix& matrix) { return {matrix.cells().begin(), matrix.cells().end()}; }

class PlainSystem final : public System {
 public:
  PlainSystem(const Problem& problem, const FilterPlace& place)
      : problem_(problem),
        place_(place),
        noise_(problem.model->observe, problem.noise),
        transition_(problem.model->transition),
        observe_(problem.model->observe),
        space_(problem.model->space),
        measurement_space_(problem.model->measurement_space()) {}

  int states() const override { return problem_.model->size(); }
  int measurements() const override { return problem_.model->observe.size; }

  Numbers step(int frame, Values x) const override {
    return transition_.value(sized(x, states()), at(frame).before);
  }
  Numbers step_jacobian(int frame, Values x) const override {
    return flat(transition_.jacobian(sized(x, states()), at(frame).before));
  }
  Numbers measure(int frame, Values x) const override {
    return observe_.value(sized(x, states()), at(frame).now);
  }
  Numbers measure_jacobian(int frame, Values x) const override {
    return flat(observe_.jacobian(sized(x, states()), at(frame).now));
  }

  Numbers process_noise(int frame) const override {
    return flat(transition_.linearise_plant(place_.mean, at(frame)).second);
  }

  Numbers measurement_noise() const override {
    if (problem_.noise.is_usual()) return flat(problem_.noise.dense(problem_.model->observe));
    const Numbers state =
        place_.frame > place_.frame_of_mean ? step(place_.frame, place_.mean) : place_.mean;
    noise_.evaluate(state.data(), at(place_.frame).now);
    Matrix covariance(measurements(), measurements());
    for (int c = 0; c < measurements(); ++c) {
      for (int d = 0; d < measurements(); ++d) covariance[c][d] = noise_.covariance(c, d);
    }
    return flat(covariance);
  }

  int error_size() const override { return problem_.model->dimension(); }

  Numbers retract(Values x, Values error) const override {
    Numbers moved(states());
    space_.retract(sized(x, states()).data(), sized(error, error_size()).data(), moved.data());
    return moved;
  }

  Numbers residual(Values a, Values b) const override {
    Numbers difference(measurements());
    measurement_space_.difference(sized(a, measurements()).data(), sized(b, measurements()).data(),
                                  difference.data());
    return difference;
  }

 private:
  static Values sized(Values values, int size) {
    if (std::ssize(values) == size) return values;
    throw InputError(
        fmt::format("A filter passed {} numbers to the system. Pass {}.", values.size(), size));
  }

  const Step& at(int frame) const {
    if (frame >= 0 && frame < std::ssize(problem_.schedule)) return problem_.schedule[frame];
    throw std::out_of_range(fmt::format("A filter asked the system for frame {}. Use 0 to {}.",
                                        frame, problem_.schedule.size() - 1));
  }

  const Problem& problem_;
  const FilterPlace& place_;
  mutable FrameNoise<double> noise_;
  mutable PlainFunction transition_;
  mutable PlainFunction observe_;
  mutable ManifoldArithmetic<double> space_;
  mutable ManifoldArithmetic<double> measurement_space_;
};

}  // namespace

std::unique_ptr<System> make_plain_system(const Problem& problem, const FilterPlace& place) {
  return std::make_unique<PlainSystem>(problem, place);
}

}  // namespace kalmark::detail
