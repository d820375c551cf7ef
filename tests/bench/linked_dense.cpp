#include "tests/bench/linked_dense.hpp"

#include <map>
#include <memory>

#include "bench/dense/aitken_schwartz.hpp"
#include "bench/dense/broida.hpp"
#include "bench/dense/iu_wohn.hpp"
#include "bench/dense/jwo.hpp"
#include "bench/dense/young_chellappa.hpp"

namespace kalmark::dense {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

/// A paper's equations, with their sizes hidden. Each Jacobian has room, or is null.
struct AnyEquations {
  virtual ~AnyEquations() = default;
  virtual void propagate(const double* x, double dt, double* next, double* f) = 0;
  virtual void observe(const double* x, const double* predicted, double* z, double* h) const = 0;
  virtual void reset(double* x) const = 0;

  int states = 0;
  int channels = 0;
};

template <class Equations>
class HiddenEquations final : public AnyEquations {
 public:
  explicit HiddenEquations(const Rig& rig) : equations_(rig) {
    states = N;
    channels = M;
  }

  void propagate(const double* x, double dt, double* next, double* f) override {
    Fixed<N, N> jacobian;
    write(equations_.propagate(read(x), dt, f != nullptr ? &jacobian : nullptr), next);
    if (f != nullptr) write(jacobian, f);
  }
  void observe(const double* x, const double* predicted, double* z, double* h) const override {
    Fixed<M, N> jacobian;
    write(equations_.observe(read(x), read(predicted), h != nullptr ? &jacobian : nullptr), z);
    if (h != nullptr) write(jacobian, h);
  }
  void reset(double* x) const override {
    Fixed<N> state = read(x);
    PaperModel<Equations>::reset(state);
    write(state, x);
  }

 private:
  static constexpr int N = Equations::states;
  static constexpr int M = Equations::channels;

  static Fixed<N> read(const double* x) { return Fixed<N>(x); }
  static void write(const auto& from, double* to) { std::copy_n(from.data(), from.size(), to); }

  Equations equations_;
};

/// `PaperModel`, of whichever equations were last handed to it.
class AnyModel {
 public:
  static constexpr int N = Eigen::Dynamic;
  static constexpr int M = Eigen::Dynamic;
  static constexpr bool noise_depends_on_state = false;
  using State = VectorXd;

  static inline std::unique_ptr<AnyEquations> next_equations;

  explicit AnyModel(const Rig& rig)
      : equations_(std::move(next_equations)), r_(channels(), channels()) {
    std::copy_n(rig.measurement_noise, r_.size(), r_.data());
  }

  int dimension() const { return equations_->states; }
  int channels() const { return equations_->channels; }
  State origin() const { return State(dimension()); }

  void begin_prediction(const Frame& frame) { dt_ = frame.dt; }
  State transition(const State& x, double* f = nullptr) {
    State next(dimension());
    equations_->propagate(x.data(), dt_, next.data(), f);
    return next;
  }
  State transition(const State& x, MatrixXd& f) {
    f.resize(dimension(), dimension());
    return transition(x, f.data());
  }
  static void add_process_noise(std::span<const NoiseEntry> noise, MatrixXd& p) {
    for (const auto& [i, j, value] : noise) p(j, i) = p(i, j) += value;
  }

  void begin_update(const Frame& /*frame*/) {}
  VectorXd measure(const State& x, const State& predicted, double* h = nullptr) const {
    VectorXd z(channels());
    equations_->observe(x.data(), predicted.data(), z.data(), h);
    return z;
  }
  VectorXd measure(const State& x, const State& predicted, MatrixXd& h) const {
    h.resize(channels(), dimension());
    return measure(x, predicted, h.data());
  }
  const MatrixXd& measurement_noise(const State& /*x*/) const { return r_; }
  void reset(State& x) const { equations_->reset(x.data()); }

  static State retract(const State& x, const VectorXd& error) { return x + error; }
  static VectorXd residual(const VectorXd& a, const VectorXd& b) { return a - b; }
  static constexpr auto state_spread = residual;
  static constexpr auto measurement_spread = residual;

 private:
  std::unique_ptr<AnyEquations> equations_;
  MatrixXd r_;
  double dt_ = 0;
};

template <class Equations>
Filter* make_linked(const Settings& settings) {
  AnyModel::next_equations = std::make_unique<HiddenEquations<Equations>>(settings.rig);
  return make_filter<AnyModel, Method::ekf, Method::iekf, Method::ukf>(settings);
}

}  // namespace
}  // namespace kalmark::dense

kalmark::detail::DenseLibrary kalmark::detail::linked_dense_library(const DenseSource& source) {
  using namespace dense;
#define ROW(...) \
  { "PaperModel<" #__VA_ARGS__ ">", make_linked<__VA_ARGS__> }
  const std::map<std::string, MakeFilter*> makers{ROW(YoungChellappa<19, 3>),
                                                  ROW(YoungChellappa<19, 5>),
                                                  ROW(YoungChellappa<22, 3>),
                                                  ROW(IuWohn),
                                                  ROW(Broida),
                                                  ROW(Jwo),
                                                  ROW(AitkenSchwartz<Form::angle_axis>),
                                                  ROW(AitkenSchwartz<Form::roll_pitch_yaw>),
                                                  ROW(AitkenSchwartz<Form::quaternion>)};
#undef ROW
  return {makers.at(source.model)};
}
