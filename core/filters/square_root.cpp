// Square-root filters in array form. They carry L with P = L L^T and change it only by orthogonal
// transformations, so P stays semi-definite and keeps twice the digits. Each step is one QR:
//
//   predict:  [(F L)^T; sqrt(Q)^T]             ->  [(L after)^T; 0]
//   update:   [(H L)^T, L^T; sqrt(R)^T, 0]     ->  [sqrt(S)^T, (K sqrt(S))^T; 0, (L after)^T]
//
// An `Image` gives the rows (F L)^T and (H L)^T, or the unscented transform's differences for them.

#include "core/estimators/implementation.hpp"
#include "core/filters/unscented_transform.hpp"
#include "core/simd/root_array.hpp"

namespace kalmark::detail {
namespace {

/// The image of a Gaussian under the linearised function: the EKF's approximation.
template <class V>
class TangentImage {
 public:
  TangentImage(const Function& function, const Manifold& /*from*/, const Manifold& /*to*/,
               const UnscentedSettings& /*settings*/)
      : function_(function),
        evaluate_(function.linearised),
        linearised_(function.linearised_size()) {}

  static double memory(const Function& /*function*/) { return 0; }

  /// Adds rows to `array`: first the image of each column of the root, then any others.
  /// Returns the mean of the image.
  const V* add_rows(const Belief<V>& belief, const V* root, const Scalars& scalars,
                    RootArray<V>& array) {
    evaluate_(belief.mean.data(), belief.mean.data(), scalars, linearised_.data());
    for (int j = 0; j < function_.columns; ++j) {
      add_product(function_, linearised_.data(), root + j * padded(function_.columns),
                  array.add_row());
    }
    return linearised_.data();
  }

  const V* linearised() const { return linearised_.data(); }

  void expect(const Step& step, const Belief<V>& belief, const V* /*root*/,
              ExpectedMeasurement<V>& expected) {
    expected.linearise(step, belief);
  }

 private:
  const Function& function_;
  Evaluator<V> evaluate_;
  std::vector<V> linearised_;
};

/// The UKF's. Its covariance is a sum of squares, so it needs no downdate of the factor.
template <class V>
class UnscentedImage {
 public:
  UnscentedImage(const Function& function, const Manifold& from, const Manifold& to,
                 const UnscentedSettings& settings)
      : function_(function), transform_(function, from, to, settings) {}

  static double memory(const Function& function) { return UnscentedTransform<V>::memory(function); }

  const V* add_rows(const Belief<V>& belief, const V* root, const Scalars& scalars,
                    RootArray<V>& array) {
    transform_.transform(belief, root, scalars, true);
    for (int j = 0; j < function_.columns; ++j) {
      std::copy_n(transform_.first(j), function_.rows, array.add_row());
    }
    for (int j = 0; j <= function_.columns && !function_.nonlinear.empty(); ++j) {
      V* const row = array.add_row();
      const V* second = transform_.second(j);
      for (const int i : function_.nonlinear) row[i] = *second++;
    }
    return transform_.mean().data();
  }

  const V* linearised() const { return transform_.linearised(); }

  void expect(const Step& step, const Belief<V>& belief, const V* root,
              ExpectedMeasurement<V>& expected) {
    covariance_.resize(triangle(function_.rows));
    transform_.transform(belief, root, step.now, true);
    transform_.covariance(covariance_.data());
    expected.take(transform_.mean().data(), covariance_.data());
  }

 private:
  const Function& function_;
  UnscentedTransform<V> transform_;
  std::vector<V> covariance_;
};

template <class V, class Image>
class SquareRootFilter final : public RecursiveFilter<V> {
  using RecursiveFilter<V>::belief_;
  using RecursiveFilter<V>::model_;
  using RecursiveFilter<V>::problem_;

 public:
  explicit SquareRootFilter(const Problem& problem)
      : RecursiveFilter<V>(problem),
        states_(model_.dimension()),
        channels_(model_.observe.size),
        root_(states_),
        noise_(model_.transition),
        frame_noise_(model_.observe, problem.noise),
        transition_(model_.transition, model_.space, model_.space, problem.tuning.unscented()),
        observe_(model_.observe, model_.space, model_.measurement_space(),
                 problem.tuning.unscented()),
        predicted_(states_, 3 * states_ + 1),
        joint_(channels_ + states_, 2 * (states_ + channels_) + 1),
        measurement_space_(model_.measurement_space()),
        residual_(channels_),
        inverse_pivots_(channels_),
        shift_(states_) {}

  V inverse_pivot(int channel) const override { return inverse_pivots_[channel]; }

  static double memory(const Problem& problem) {
    const SystemModel& model = *problem.model;
    const double n = model.size();
    const double joint = n + model.observe.size;
    return filter_memory(problem) + 6 * n * n + 2 * joint * joint +
           Image::memory(model.transition) + Image::memory(model.observe);
  }

 private:
  void adopt_covariance() override { root_.factor(belief_.covariance.data(), nullptr); }
  void transfer_own_state(Archive& archive) override { root_.transfer(archive); }
  double smallest_trusted_fraction() const override { return 0; }

  void propagate(const Step& step) override {
    predicted_.clear();
    const V* const mean = transition_.add_rows(belief_, root_.row(0), step.before, predicted_);
    std::copy_n(mean, model_.size(), belief_.mean.begin());
    noise_.add_rows(step, transition_.linearised(), [&] { return predicted_.add_row(); });
    predicted_.triangularise();
    take_root(predicted_, 0, all_lanes<V>());
  }

  void expect(const Step& step, ExpectedMeasurement<V>& expected) override {
    observe_.expect(step, belief_, root_.row(0), expected);
  }

  Innovation<V> correct(const Step& step, const V* z) override {
    joint_.clear();
    const V* const predicted = observe_.add_rows(belief_, root_.row(0), step.now, joint_);
    if constexpr (std::is_same_v<Image, TangentImage<V>>) {
      require_differentiable_measurements(model_, predicted, z, this->health_);
    } else {
      require_defined_measurements(model_, predicted, z, this->health_);
    }
    measurement_space_.difference(z, predicted, residual_.data());
    for (int j = 0; j < states_; ++j) std::copy_n(root_.row(j), states_, joint_.row(j) + channels_);
    add_noise_rows(step);
    joint_.decouple_unseen(z, channels_);
    joint_.triangularise();

    Innovation<V> innovation;
    std::ranges::fill(shift_, V{});
    for (int g = 0; g < channels_; ++g) {
      const V* const row = joint_.row(g);
      const Mask<V> seen = is_number(z[g]);
      this->health_.require(row[g] != 0.0, Cause::innovation_not_positive, g);
      const V whitened = seen ? residual_[g] / row[g] : V{};
      inverse_pivots_[g] = seen ? 1 / (row[g] * row[g]) : V{};
      for (int h = g + 1; h < channels_; ++h) residual_[h] -= row[h] * whitened;
      for (int i = 0; i < states_; ++i) shift_[i] += row[channels_ + i] * whitened;
      innovation.nis += whitened * whitened;
      innovation.dof += seen ? broadcast<V>(1) : V{};
    }
    this->space_.retract(belief_.mean.data(), shift_.data(), belief_.mean.data());
    take_root(joint_, channels_, all_lanes<V>());
    return innovation;
  }

  void add_noise_rows(const Step& step) {
    if (!problem_.noise.is_usual()) {
      frame_noise_.evaluate(belief_.mean.data(), step.now);
      for (int h = 0; h < channels_; ++h) {
        V* const row = joint_.add_row();
        for (int g = h; g < channels_; ++g)
          row[g] = frame_noise_.deviation(g) * problem_.noise.correlation.root(g, h);
      }
      return;
    }
    for (const JacobianBlock& block : model_.observe.blocks) {
      for (int h = 0; h < block.size; ++h) {
        V* const row = joint_.add_row();
        for (int g = h; g < block.size; ++g) {
          row[block.rows[g]] = broadcast<V>(problem_.noise.root[block.rows[g]][h]);
        }
      }
    }
  }

  void transform_root(const Function& map, const V* linearised, Mask<V> lanes) override {
    predicted_.clear();
    for (int j = 0; j < states_; ++j)
      add_product(map, linearised, root_.row(j), predicted_.add_row());
    predicted_.triangularise();
    take_root(predicted_, 0, lanes);
  }

  /// Takes L from the triangle of `array` that starts at row and column `first`.
  void take_root(RootArray<V>& array, int first, Mask<V> lanes) {
    for (int j = 0; j < states_; ++j) {
      copy_where(lanes, array.row(first + j) + first + j, root_.row(j) + j, states_ - j);
    }
    gram(belief_.covariance.data(), states_, root_.row(0), padded(states_), states_);
  }

  int states_;
  int channels_;
  CholeskyRoot<V> root_;
  ProcessNoiseRoot<V> noise_;
  FrameNoise<V> frame_noise_;
  Image transition_;
  Image observe_;
  RootArray<V> predicted_;
  RootArray<V> joint_;
  ManifoldArithmetic<V> measurement_space_;
  std::vector<V> residual_;
  std::vector<V> inverse_pivots_;
  std::vector<V> shift_;
};

template <class V>
using SquareRootEkf = SquareRootFilter<V, TangentImage<V>>;
template <class V>
using SquareRootUkf = SquareRootFilter<V, UnscentedImage<V>>;

}  // namespace

template <>
Implementation implementation<struct sr_ekf>() {
  return recursive_filter<SquareRootEkf>();
}

template <>
Implementation implementation<struct sr_ukf>() {
  return recursive_filter<SquareRootUkf>();
}

}  // namespace kalmark::detail
