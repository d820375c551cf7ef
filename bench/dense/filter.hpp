#pragma once

// The EKF, the IEKF and the UKF as one would write them first, with dense, fixed-size Eigen
// matrices. `Model` is a `PaperModel` or an `ExportedModel`. The tests' has the sizes
// `Eigen::Dynamic`, so that one compilation serves for every model.

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <type_traits>

#include "bench/dense/interface.hpp"

namespace kalmark::dense {

template <int Rows, int Columns = 1>
using Fixed = Eigen::Matrix<double, Rows, Columns>;

/// Solves S X = B. Eigen inverts up to 4 x 4 in closed form, which is faster than a factor.
template <int Size>
class Solver {
 public:
  void compute(const Fixed<Size, Size>& s) {
    if constexpr (is_small) {
      held_ = s.inverse();
    } else {
      held_.compute(s);
    }
  }

  template <int Columns>
  Fixed<Size, Columns> solve(const Fixed<Size, Columns>& b) const {
    if constexpr (is_small) {
      return held_ * b;
    } else {
      return held_.solve(b);
    }
  }

 private:
  static constexpr bool is_small = Size != Eigen::Dynamic && Size <= 4;
  std::conditional_t<is_small, Fixed<Size, Size>, Eigen::LLT<Fixed<Size, Size>>> held_;
};

/// The lower Cholesky factor. Eigen's stops at a state that is known exactly, so then it is done
/// here, with a zero column for that state.
template <int N>
Fixed<N, N> lower_cholesky(const Fixed<N, N>& p) {
  if (const Eigen::LLT<Fixed<N, N>> llt(p); llt.info() == Eigen::Success) return llt.matrixL();
  constexpr double rounding = 1e-14;  // A pivot below this share of its variance is zero.
  Fixed<N, N> l = Fixed<N, N>::Zero(p.rows(), p.cols());
  for (int j = 0; j < p.cols(); ++j) {
    Fixed<N> rest = p.col(j);
    for (int k = 0; k < j; ++k) rest -= l(j, k) * l.col(k);
    if (!(rest[j] > rounding * p(j, j))) continue;
    l.col(j) = rest / std::sqrt(rest[j]);
    std::fill_n(&l(0, j), j, 0.0);
  }
  return l;
}

/// The state and the measurement update that the filters share.
template <class Model>
class KalmanFilter : public Filter {
 public:
  void start(const double* mean, const double* covariance) final {
    std::copy_n(mean, x_.size(), x_.data());
    p_ = Eigen::Map<const Fixed<N, N>>(covariance, n(), n());
  }

  void read_estimate(double* mean, double* covariance) const final {
    std::copy_n(x_.data(), x_.size(), mean);
    std::copy_n(p_.data(), p_.size(), covariance);
  }

  double nis() const final { return y_.dot(s_.solve(y_)); }

 protected:
  static constexpr int N = Model::N;
  static constexpr int M = Model::M;

  explicit KalmanFilter(const Settings& settings) : model_(settings.rig), x_(model_.origin()) {}

  int n() const { return model_.dimension(); }
  int m() const { return model_.channels(); }

  /// Takes the innovation, its covariance S and P_zx. A channel that was not seen gets no gain.
  void set_innovation(const Fixed<M>& z, const Fixed<M>& y, Fixed<M, M>& s, Fixed<M, N>& cross) {
    y_ = y;
    for (int c = 0; c < m(); ++c) {
      if (!std::isnan(z[c])) continue;
      y_[c] = 0;
      cross.row(c).setZero();
      s.row(c).setZero();
      s.col(c).setZero();
      s(c, c) = 1;
    }
    s_.compute(s);
  }

  /// K = P_xz S^-1, x += K y, P -= K P_zx
  void correct(const Fixed<M, N>& cross) {
    const Fixed<M, N> transposed_gain = s_.solve(cross);
    x_ = model_.retract(x_, transposed_gain.transpose() * y_);
    p_.noalias() -= transposed_gain.transpose() * cross;
    p_.template triangularView<Eigen::StrictlyUpper>() = p_.transpose();
    model_.reset(x_);
  }

  Model model_;
  typename Model::State x_;
  Fixed<N, N> p_;
  Fixed<M> y_;
  Solver<M> s_;
};

template <class Model, bool Iterated>
class ExtendedFilter final : public KalmanFilter<Model> {
  using Base = KalmanFilter<Model>;
  using Base::M, Base::N, Base::m, Base::n, Base::model_, Base::p_, Base::x_;

 public:
  explicit ExtendedFilter(const Settings& settings)
      : Base(settings), iterations_(settings.iterations), tolerance_(settings.tolerance) {}

  void predict(const Frame& frame, std::span<const NoiseEntry> noise) override {
    model_.begin_prediction(frame);
    Fixed<N, N> f;
    x_ = model_.transition(x_, f);
    p_ = f * p_ * f.transpose();
    model_.add_process_noise(noise, p_);
  }

  void update(const Frame& frame, const double* measured) override {
    const Fixed<M> z = Eigen::Map<const Fixed<M>>(measured, m());
    if (z.array().isNaN().all()) return;
    model_.begin_update(frame);
    Fixed<N> offset = Fixed<N>::Zero(n());  // From the prediction to the point of linearisation.
    Fixed<M, N> cross;
    for (int iteration = 1;; ++iteration) {
      Fixed<M, N> h;
      Fixed<M> y = model_.residual(
          z, model_.measure(iteration > 1 ? model_.retract(x_, offset) : x_, x_, h));
      if (iteration > 1) y.noalias() += h * offset;
      cross.noalias() = h * p_;
      Fixed<M, M> s = model_.measurement_noise(x_);
      s.noalias() += cross * h.transpose();
      this->set_innovation(z, y, s, cross);
      if (!Iterated || iteration == iterations_) break;
      const Fixed<N> next = cross.transpose() * this->s_.solve(this->y_);
      if (((next - offset).array().square() <= tolerance_ * tolerance_ * p_.diagonal().array())
              .all())
        break;
      offset = next;
    }
    this->correct(cross);
  }

 private:
  int iterations_;
  double tolerance_;
};

template <class Model>
class UnscentedFilter final : public KalmanFilter<Model> {
  using Base = KalmanFilter<Model>;
  using Base::M, Base::N, Base::m, Base::n, Base::model_, Base::p_, Base::x_;
  using State = typename Model::State;

 public:
  explicit UnscentedFilter(const Settings& settings)
      : Base(settings), spread_(settings.alpha * std::sqrt(n() + settings.kappa)) {
    mean_weights_.setConstant(2 * n() + 1, 0.5 / (spread_ * spread_));
    mean_weights_[0] = 1 - n() / (spread_ * spread_);
    covariance_weights_ = mean_weights_;
    covariance_weights_[0] += 1 - settings.alpha * settings.alpha + settings.beta;
  }

  void predict(const Frame& frame, std::span<const NoiseEntry> noise) override {
    model_.begin_prediction(frame);
    // A Q that depends on the state comes with the Jacobian.
    Fixed<N, N> unused;
    const State centre =
        Model::noise_depends_on_state ? model_.transition(x_, unused) : model_.transition(x_);
    Fixed<N, points> images(n(), 2 * n() + 1);
    const Fixed<N> mean = transform(sigma_points(), images, [&](const State& x) {
      return model_.state_spread(model_.transition(x), centre);
    });
    x_ = model_.retract(centre, mean);
    const Fixed<N, points> weighted = images * covariance_weights_.asDiagonal();
    p_.noalias() = weighted * images.transpose();
    model_.add_process_noise(noise, p_);
  }

  void update(const Frame& frame, const double* measured) override {
    const Fixed<M> z = Eigen::Map<const Fixed<M>>(measured, m());
    if (z.array().isNaN().all()) return;
    model_.begin_update(frame);
    const Fixed<N, points> errors = sigma_points();
    const Fixed<M> centre = model_.measure(x_, x_);
    Fixed<M, points> images(m(), 2 * n() + 1);
    const Fixed<M> mean = transform(errors, images, [&](const State& x) {
      return model_.measurement_spread(model_.measure(x, x_), centre);
    });
    const Fixed<M, points> weighted = images * covariance_weights_.asDiagonal();
    Fixed<M, N> cross = weighted * errors.transpose();
    Fixed<M, M> s = model_.measurement_noise(x_);
    s.noalias() += weighted * images.transpose();
    this->set_innovation(z, model_.residual(z, centre + mean), s, cross);
    this->correct(cross);
  }

 private:
  static constexpr int points = N == Eigen::Dynamic ? N : 2 * N + 1;

  /// As errors from the mean.
  Fixed<N, points> sigma_points() const {
    const Fixed<N, N> offsets = spread_ * lower_cholesky(p_);
    Fixed<N, points> errors(n(), 2 * n() + 1);
    errors.col(0).setZero();
    errors.template middleCols<N>(1, n()) = offsets;
    errors.template rightCols<N>(n()) = -offsets;
    return errors;
  }

  /// `function` measures from the central point's image. Returns the mean, and leaves the images
  /// about it.
  template <int Rows, class Function>
  Fixed<Rows> transform(const Fixed<N, points>& errors, Fixed<Rows, points>& images,
                        const Function& function) {
    images.col(0).setZero();
    for (int j = 1; j < errors.cols(); ++j)
      images.col(j) = function(model_.retract(x_, errors.col(j)));
    Fixed<Rows> mean = images * mean_weights_;
    images.colwise() -= mean;
    return mean;
  }

  double spread_;
  Fixed<points> mean_weights_;
  Fixed<points> covariance_weights_;
};

/// Null unless the method is among those listed. Each one listed takes seconds to compile.
template <class Model, Method First, Method... Rest>
Filter* make_filter(const Settings& settings) {
  if (settings.method == First) {
    return new std::conditional_t<First == Method::ukf, UnscentedFilter<Model>,
                                  ExtendedFilter<Model, First == Method::iekf>>(settings);
  }
  if constexpr (sizeof...(Rest) > 0) return make_filter<Model, Rest...>(settings);
  return nullptr;
}

}  // namespace kalmark::dense
