#include "core/dynamics/linear_plant.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/dynamics/switched_integrator.hpp"
#include "core/math/eigen.hpp"

namespace kalmark::detail {
namespace {

using Eigen::MatrixXd;

/// A span of time without a switch.
struct Piece {
  double from = 0;
  double to = 0;
  std::vector<double> modes;
};

/// Switches depend on time alone, so an integrator that moves nothing else finds them.
class PieceFinder final : SwitchedIntegrator<double> {
 public:
  PieceFinder(const Dynamics& dynamics, const StepClock& clock)
      : SwitchedIntegrator(dynamics, /*most_crossings=*/100'000) {
    const double longest = clock.dt / dynamics.pieces_from(clock.k);
    begin(std::vector<double>(size_).data(), {{clock.t, clock.dt, clock.k}});
    integrate(clock.t + clock.dt, longest, longest);
    complete = !std::isnan(y_[0]);
  }

  std::vector<Piece> pieces;
  bool complete = false;

 private:
  double try_step(double /*length*/, const double* /*modes*/, double* end) override {
    std::fill_n(end, size_, 0);
    return 0;
  }

  void accept(double length, const double* modes, bool /*lanes*/) override {
    Piece piece{y_.back(), y_.back() + length, {modes, modes + switch_count_}};
    if (!pieces.empty() && pieces.back().modes == piece.modes && !dynamics_.smooth_in_time) {
      pieces.back().to = piece.to;
    } else {
      pieces.push_back(std::move(piece));
    }
  }
};

/// F and Q over a span of time.
struct DiscreteStep {
  MatrixXd transition;
  MatrixXd noise;

  /// This one, after `earlier`.
  DiscreteStep after(const DiscreteStep& earlier) const {
    return {transition * earlier.transition, carry(earlier.noise) + noise};
  }
  MatrixXd carry(const MatrixXd& covariance) const {
    return MatrixXd(transition * covariance) * MatrixXd(transition.transpose());
  }
};

class LinearPlantSolver {
 public:
  LinearPlantSolver(const Dynamics& dynamics, const StepClock& clock)
      : dynamics_(dynamics),
        clock_(clock),
        size_(dynamics.size + 1),
        densities_(dynamics.densities),
        evaluate_(dynamics.rate.linearised),
        point_(size_),
        linearised_(dynamics.rate.linearised_size()),
        rest_{MatrixXd::Identity(size_, size_), MatrixXd::Zero(size_, size_)} {
    densities_.push_back(0);
  }

  DiscreteStep solve() {
    if (clock_.dt == 0) return rest_;
    if (!dynamics_.smooth_in_time && dynamics_.switches.empty())
      return exponential(generator(clock_.t, {}), clock_.dt);
    const PieceFinder finder(dynamics_, clock_);
    std::vector<DiscreteStep> maps;
    rough_ = rest_;
    for (const Piece& piece : finder.pieces)
      rough_ = maps.emplace_back(magnus_step(piece)).after(rough_);
    if (!finder.complete) rough_.transition.setConstant(NAN);
    if (!dynamics_.smooth_in_time || !finder.complete) return rough_;
    even_depth_ = static_cast<int>(std::bit_width(even_halvings / maps.size()));
    for (std::size_t i = maps.size(); i-- > 0;) refine(finder.pieces[i], maps[i], 0);
    return rest_;
  }

  /// [A b; 0 0]
  MatrixXd generator(double t, const std::vector<double>& modes) {
    point_.back() = t;
    evaluate_(point_.data(), modes.data(), {{clock_.t, clock_.dt, clock_.k}}, linearised_.data());
    MatrixXd result = MatrixXd::Zero(size_, size_);
    for_each_entry(dynamics_.rate, linearised_.data(),
                   [&](int row, int column, double entry) { result(row, column) = entry; });
    std::copy_n(linearised_.begin(), size_ - 1, result.col(size_ - 1).data());
    return result;
  }

 private:
  /// Relative, on each entry of F and each variance of Q.
  static constexpr double tolerance = 1e-9;
  static constexpr int most_depth = 16;
  /// Stiffness lowers the method's order to two, and then every piece asks for more halvings than
  /// can be afforded. So many are shared evenly, whatever the later pieces have spent.
  static constexpr std::size_t even_halvings = 4096;

  DiscreteStep exponential(const MatrixXd& rates, double length) const {
    const Discretisation exact = discretise(from_eigen(rates), densities_, length);
    return {to_eigen(exact.transition), to_eigen(exact.noise)};
  }

  /// The commutator-free Magnus method of order four (Blanes and Moan, 2006).
  DiscreteStep magnus_step(const Piece& piece) {
    const double length = piece.to - piece.from;
    const double middle = piece.from + 0.5 * length;
    if (!dynamics_.smooth_in_time) return exponential(generator(middle, piece.modes), length);
    const double offset = std::sqrt(3.0) / 6;
    const MatrixXd early = generator(middle - offset * length, piece.modes);
    const MatrixXd late = generator(middle + offset * length, piece.modes);
    const MatrixXd mean = 0.5 * (early + late);
    const MatrixXd trend = 2 * offset * (late - early);
    return exponential(mean + trend, 0.5 * length).after(exponential(mean - trend, 0.5 * length));
  }

  /// Error control by step doubling: halves a piece until that changes nothing at the end of the
  /// step. The pieces are taken from the last to the first, so an error that the rest of the step
  /// damps is known not to matter.
  void refine(const Piece& piece, const DiscreteStep& whole, int depth) {
    const double middle = 0.5 * (piece.from + piece.to);
    const Piece first{piece.from, middle, piece.modes};
    const Piece second{middle, piece.to, piece.modes};
    const DiscreteStep first_map = magnus_step(first);
    const DiscreteStep second_map = magnus_step(second);
    const DiscreteStep halves = second_map.after(first_map);
    // An entry that cancels to nothing is judged by the size of its parts.
    const MatrixXd parts =
        MatrixXd(rest_.transition.cwiseAbs()) *
        MatrixXd(halves.transition.cwiseAbs() + second_map.transition.cwiseAbs() +
                 first_map.transition.cwiseAbs());
    const MatrixXd error = rest_.transition * MatrixXd(halves.transition - whole.transition);
    const MatrixXd noise_error = rest_.carry(halves.noise - whole.noise);
    const bool wrong =
        (error.array().abs() > tolerance * (rough_.transition.array().abs() + parts.array()))
            .any() ||
        (noise_error.diagonal().array().abs() > tolerance * rough_.noise.diagonal().array()).any();
    if (wrong && (depth < even_depth_ || (depth < most_depth && --halvings_left_ > 0))) {
      refine(second, second_map, depth + 1);
      refine(first, first_map, depth + 1);
    } else {
      rest_ = rest_.after(halves);
    }
  }

  const Dynamics& dynamics_;
  StepClock clock_;
  int size_;
  std::vector<double> densities_;
  Evaluator<double> evaluate_;
  std::vector<double> point_;  ///< x = 0, and the time.
  std::vector<double> linearised_;
  DiscreteStep rest_;   ///< From the end of the piece at hand to the end of the step.
  DiscreteStep rough_;  ///< The whole step, before any halving.
  int even_depth_ = 0;
  int halvings_left_ = 10'000;  ///< For all pieces, past `even_depth_`.
};

Discretisation exact_step(const Dynamics& dynamics, const StepClock& clock) {
  const DiscreteStep map = LinearPlantSolver(dynamics, clock).solve();
  return {from_eigen(map.transition), from_eigen(0.5 * (map.noise + map.noise.transpose()))};
}

/// Of the state (x, 1).
std::shared_ptr<const LinearSystem> system_of(const std::shared_ptr<const Dynamics>& dynamics) {
  if (dynamics->varies_with_time || !dynamics->switches.empty() ||
      reads(dynamics->rate.linearised, Op::clock))
    return std::make_shared<LinearSystem>(
        [dynamics](const StepClock& clock) { return exact_step(*dynamics, clock); });
  std::vector<double> densities = dynamics->densities;
  densities.push_back(0);
  return std::make_shared<LinearSystem>(
      from_eigen(LinearPlantSolver(*dynamics, {}).generator(0, {})), densities);
}

}  // namespace

ExactStep step_exactly(const std::shared_ptr<const Dynamics>& dynamics, const Exprs& start,
                       Tracer& tracer, SystemModel& model) {
  const int size = dynamics->size;

  StepFormulas::Exact transition{system_of(dynamics), &Discretisation::transition, {}};
  const auto entry = [&](int row, int column) {
    transition.entries.push_back({row, column, static_cast<int>(model.parameters.size())});
    return tracer.parameter(0);
  };
  // Without a constant term, the origin is at rest.
  const Exprs at_origin = dynamics->graph->with_zero_states(dynamics->held_rate, 0, size);
  Exprs next(size);
  std::vector<Gradient> jacobian(size);
  for (int row = 0; row < size; ++row) {
    const std::vector<int>& ancestors = dynamics->ancestors[row];
    bool forced = false;
    for (int column = 0; column < size; ++column) {
      const bool moves = std::ranges::binary_search(ancestors, column);
      if (!moves && column != row) continue;
      const Expr factor = moves ? entry(row, column) : Expr(1);
      jacobian[row].push_back({column, factor});
      next[row] += factor * start[column];
      forced = forced || Graph::constant_of(at_origin[column]) != 0.0;
    }
    if (forced) next[row] += entry(row, size);
  }
  model.step_parameters.exact.push_back(transition);
  model.varies_with_time = model.varies_with_time || dynamics->varies_with_time;

  SharedNoise noise{model.size() - model.disturbance_states};
  StepFormulas::Exact shared{transition.system, &Discretisation::noise, {}};
  for (const auto& [row, column] : dynamics->noisy_entries())
    shared.entries.push_back({row, column, noise.target(row, column)});
  if (!shared.entries.empty()) noise.formulas.exact.push_back(shared);
  return {next, jacobian, noise};
}

SymbolicCovariance exact_noise(const std::shared_ptr<const Dynamics>& dynamics, Tracer& tracer,
                               SystemModel& model) {
  StepFormulas::Exact exact{system_of(dynamics), &Discretisation::noise, {}};
  SymbolicCovariance noise;
  for (const auto& [row, column] : dynamics->noisy_entries()) {
    exact.entries.push_back({row, column, static_cast<int>(model.parameters.size())});
    noise[{row, column}] = tracer.parameter(0);
  }
  model.step_parameters.exact.push_back(exact);
  return noise;
}

}  // namespace kalmark::detail
