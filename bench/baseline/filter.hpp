#pragma once

#include "bench/baseline/kernels.hpp"
#include "bench/baseline/make.hpp"

namespace kalmark::detail::dense {

template <int N, int M>
struct DenseModel {
  static constexpr int states = N;
  static constexpr int measurements = M;

  virtual ~DenseModel() = default;
  /// Each also sets its Jacobian, unless that is null.
  virtual Fixed<N> move(const Fixed<N>& x, double dt, Fixed<N, N>* f) = 0;
  virtual Fixed<M> measure(const Fixed<N>& x, const Fixed<N>& predicted, Fixed<M, N>* h) const = 0;
  /// After an update.
  virtual void reset(Fixed<N>& /*x*/) const {}
};

template <int N, int M>
class DenseFilter final : public engine::Stepper {
 public:
  DenseFilter(std::unique_ptr<DenseModel<N, M>> model, const EstimatorKind& kind,
              const Problem& problem)
      : model_(std::move(model)),
        unscented_(kind.name == "ukf"),
        tolerance_(problem.tuning["iekf.tolerance"]),
        iterations_(kind.name == "iekf" ? problem.tuning.count("iekf.iterations") : 1) {
    r_.setZero();
    for (const JacobianBlock& block : problem.model->observe.blocks) {
      for (int g = 0; g < block.size; ++g) {
        for (int h = 0; h < block.size; ++h)
          r_(block.rows[g], block.rows[h]) = problem.noise.covariance[block.rows[g]][h];
      }
    }
    const auto [alpha, beta, kappa] = problem.tuning.unscented();
    spread_ = alpha * std::sqrt(N + kappa);
    mean_weights_.setConstant(0.5 / (spread_ * spread_));
    mean_weights_[0] = 1 - N / (spread_ * spread_);
    covariance_weights_ = mean_weights_;
    covariance_weights_[0] += 1 - alpha * alpha + beta;
  }

  void start_lanes(std::span<const Estimate> estimates) override {
    first_x_ = Eigen::Map<const Fixed<N>>(estimates[0].mean.data());
    first_p_ = Eigen::Map<const Fixed<N, N>>(estimates[0].covariance.data());
    restart();
  }

  void restart() override {
    x_ = first_x_;
    p_ = first_p_;
  }

  void predict(const Step& step) override {
    if (unscented_) {
      Fixed<N, points> moved = sigma_points();
      for (int j = 0; j < points; ++j)
        moved.col(j) = model_->move(moved.col(j), step.interval->dt, nullptr);
      x_.noalias() = moved * mean_weights_;
      moved.colwise() -= x_;
      p_ = product(Fixed<N, points>(moved * covariance_weights_.asDiagonal()), moved.transpose());
    } else {
      Fixed<N, N> f;
      x_ = model_->move(x_, step.interval->dt, &f);
      p_ = product(product(f, p_), f.transpose());
    }
    for (const auto& [i, j, value] : step.interval->noise) p_(j, i) = p_(i, j) += value;
  }

  void update(const Step& /*step*/, std::span<const double> measured) override {
    const Fixed<M> z = Eigen::Map<const Fixed<M>>(measured.data());
    Fixed<M, N> cross;
    const Fixed<M, N> gain = unscented_ ? unscented_update(z, cross) : iterated_update(z, cross);
    x_.noalias() += gain.transpose() * y_;
    add_product(p_, -1, gain.transpose(), cross);
    p_.template triangularView<Eigen::StrictlyUpper>() = p_.transpose();
    model_->reset(x_);
  }

  Estimate estimate() const override {
    return {{x_.data(), x_.data() + N}, {p_.data(), p_.data() + N * N}};
  }
  double nis() const override { return y_.dot(solve(s_, y_)); }
  double nis_dof() const override { return M; }
  Failure failure() const override {
    return {x_.allFinite() ? Cause::none : Cause::state_not_finite};
  }

 private:
  static constexpr int points = 2 * N + 1;

  /// Eigen's own Cholesky factor stops at a state that is known exactly, so then it is done here.
  Fixed<N, N> root() const {
    Fixed<N, N> l = p_;
    if (factorise(l)) {
      for (int j = 1; j < N; ++j) std::fill_n(&l(0, j), j, 0.0);
      return l;
    }
    l.setZero();
    for (int j = 0; j < N; ++j) {
      Fixed<N> rest = p_.col(j);
      for (int k = 0; k < j; ++k) rest -= l(j, k) * l.col(k);
      if (!(rest[j] > 1e-14 * p_(j, j))) continue;
      l.col(j) = rest / std::sqrt(rest[j]);
      std::fill_n(&l(0, j), j, 0.0);
    }
    return l;
  }

  Fixed<N, points> sigma_points() const {
    const Fixed<N, N> offsets = spread_ * root();
    Fixed<N, points> result;
    result.col(0) = x_;
    result.template middleCols<N>(1) = offsets.colwise() + x_;
    result.template rightCols<N>() = (-offsets).colwise() + x_;
    return result;
  }

  /// These two return the transposed gain.
  Fixed<M, N> unscented_update(const Fixed<M>& z, Fixed<M, N>& cross) {
    Fixed<N, points> states = sigma_points();
    Fixed<M, points> images;
    for (int j = 0; j < points; ++j) images.col(j) = model_->measure(states.col(j), x_, nullptr);
    const Fixed<M> expected = images * mean_weights_;
    images.colwise() -= expected;
    states.colwise() -= x_;
    const Fixed<M, points> weighted = images * covariance_weights_.asDiagonal();
    cross = product(weighted, states.transpose());
    s_ = product(weighted, images.transpose()) + r_;
    factorise(s_);
    y_ = z - expected;
    return solve(s_, cross);
  }

  Fixed<M, N> iterated_update(const Fixed<M>& z, Fixed<M, N>& cross) {
    Fixed<N> point = x_;
    for (int iteration = 1;; ++iteration) {
      Fixed<M, N> h;
      y_ = z - model_->measure(point, x_, &h);
      if (iteration > 1) y_ -= h * Fixed<N>(x_ - point);
      cross = product(h, p_);
      s_ = r_;
      add_product(s_, 1, cross, h.transpose());
      factorise(s_);
      if (iteration == iterations_) break;
      const Fixed<N> next = x_ + cross.transpose() * solve(s_, y_);
      if (((next - point).array().abs() <= tolerance_ * p_.diagonal().array().sqrt()).all()) break;
      point = next;
    }
    return solve(s_, cross);
  }

  Fixed<N> x_, first_x_;
  Fixed<N, N> p_, first_p_;
  Fixed<M, M> r_;
  Fixed<M> y_;
  Fixed<M, M> s_;  ///< The factor of the innovation's covariance.
  Fixed<points> mean_weights_, covariance_weights_;
  double spread_ = 0;
  std::unique_ptr<DenseModel<N, M>> model_;
  bool unscented_;
  double tolerance_;
  int iterations_;
};

/// Null unless the problem has the model's sizes.
template <class Model>
Made make_dense(const EstimatorKind& kind, const Problem& problem, const Rig& rig) {
  if (problem.model->size() != Model::states || problem.model->observe.size != Model::measurements)
    return nullptr;
  return std::make_unique<DenseFilter<Model::states, Model::measurements>>(
      std::make_unique<Model>(rig), kind, problem);
}

}  // namespace kalmark::detail::dense
