// The regularised bootstrap filter (Gordon, Salmond and Smith, 1993), with progressive correction
// (Oudjane and Musso, 2000). Each trial has a cloud of its own, whose particles fill the lanes.
//
//   predict:  x_i = retract(f(x_i), a draw of the process noise)    sampled_plant.hpp
//   update:   w_i *= p(z | x_i), normalised                         particle_weights.hpp
//   resample, where 1 / sum(w_i^2) has fallen too low               resampler.hpp

#include "core/estimators/implementation.hpp"
#include "core/filters/particle_weights.hpp"
#include "core/filters/resampler.hpp"
#include "core/filters/sampled_plant.hpp"
#include "core/simd/box_muller.hpp"
#include "core/simd/ldl.hpp"

namespace kalmark::detail {
namespace {

/// An update that would leave fewer is taken in stages. Without a kernel, stages would gain
/// nothing.
double least_effective_particles(const Problem& problem) {
  // Empirical: so many for each state and one more, within these shares of all particles.
  constexpr double per_state = 10;
  constexpr double least_share = 0.02;
  constexpr double most_share = 0.25;
  if (!(problem.tuning["pf.bandwidth"] > 0)) return 0;
  const int count = problem.tuning.count("pf.particles");
  return std::clamp(per_state * (problem.model->dimension() + 1), least_share * count,
                    most_share * count);
}

template <class V>
class ParticleFilter final : public RecursiveFilter<V> {
  using RecursiveFilter<V>::belief_;
  using RecursiveFilter<V>::health_;
  using RecursiveFilter<V>::model_;

 public:
  explicit ParticleFilter(const Problem& problem)
      : RecursiveFilter<V>(problem),
        count_(problem.tuning.count("pf.particles")),
        resample_below_(count_ * problem.tuning["pf.resample_below"]),
        least_effective_(least_effective_particles(problem)),
        seed_(problem.tuning.seed),
        clouds_(width<V>, ParticleCloud(model_.space, count_)),
        moved_(clouds_[0].states),
        measured_(moved_.rows(), model_.observe.size),
        deviates_(moved_.rows() * model_.dimension()),
        plant_(model_, moved_.rows()),
        observe_(model_.observe.value),
        weights_(problem, moved_.rows()),
        resampler_(problem),
        state_moments_(model_.space),
        residual_moments_(Manifold::of_reals(model_.observe.size)),
        measurement_moments_(model_.measurement_space()),
        expected_(model_.measurement_space()),
        innovation_factor_(model_.observe.size),
        innovation_(model_.observe.size),
        innovation_covariance_(triangle(model_.observe.size)),
        trial_belief_(model_.space),
        z_(model_.observe.size),
        inputs_(model_.inputs.size()) {
    if (const auto& reset = model_.space.reset)
      reset_.emplace(reset->nearest ? *reset->nearest : reset->map.value);
  }

  static double memory(const Problem& problem) {
    const double n = problem.model->size();
    const double m = problem.model->observe.size;
    return filter_memory(problem) + 6 * n * n + 3 * m * m +
           problem.tuning["pf.particles"] * (n + 2 + (5 * n + 2 * m + 6) / lane_count) +
           CloudPartition::memory(problem);
  }

  void begin_trials(std::uint64_t seed, std::int64_t first_trial) override {
    seed_ = seed;
    first_trial_ = first_trial;
  }
  V log_likelihood() const override { return log_likelihood_; }
  std::span<const V> diagnostics() const override { return {&effective_, 1}; }

 private:
  /// A measurement is taken in at most so many parts.
  static constexpr int most_stages = 100;
  /// A stage tries so many times the last one's power, and halves that until the effective number
  /// of particles falls by no more than the second factor. Empirical.
  static constexpr double power_growth = 8;
  static constexpr double most_depletion = 3;
  static constexpr int most_halvings = 100;
  /// A CUSUM test for a cloud that has lost the truth. It adds up the best particle's misfit,
  /// beyond twice what the truth's would be. The limit on a frame's share keeps one bad frame alone
  /// from failing a trial. Both are empirical.
  static constexpr double most_cusum_increment = 25;
  static constexpr double cusum_threshold = 120;

  double smallest_trusted_fraction() const override { return 0; }

  void adopt_covariance() override {
    for (int trial = 0; trial < width<V>; ++trial) {
      broadcast_trial(belief_.mean.data(), trial, trial_belief_.mean);
      broadcast_trial(belief_.covariance.data(), trial, trial_belief_.covariance);
      clouds_[trial].stream = Stream(seed_, first_trial_ + trial, Purpose::particles);
      resampler_.draw(trial_belief_, clouds_[trial]);
    }
    cusums_ = {};
    effective_ = broadcast<V>(count_);
  }

  void transfer_own_state(Archive& archive) override {
    for (ParticleCloud& cloud : clouds_) cloud.transfer(archive);
    transfer_parts(archive, seed_, first_trial_, cusums_, effective_);
  }

  void propagate(const Step& step) override {
    for (int trial = 0; trial < width<V>; ++trial) {
      if (!lane(health_.alive(), trial)) continue;
      ParticleCloud& cloud = clouds_[trial];
      if (reset_) follow_reset(step, trial);
      const Scalars scalars = scalars_of(step.before, trial);
      draw_normals(cloud.stream, std::span(deviates_).first(plant_.deviates(step) * cloud.packs()));
      plant_.move(step, scalars, cloud.packs(), cloud.states[0], deviates_.data(), moved_[0]);
      std::swap(cloud.states, moved_);
      plant_.add_variances(step, cloud.diffusion);
      const Belief<Lanes>& moments = state_moments_(cloud.states, cloud.weights);
      if (!is_sound(moments) && drop_undefined(cloud)) state_moments_(cloud.states, cloud.weights);
      store_trial(moments, trial, belief_);
    }
  }

  void expect(const Step& step, ExpectedMeasurement<V>& expected) override {
    for (int trial = 0; trial < width<V>; ++trial) {
      const ParticleCloud& cloud = clouds_[trial];
      const Scalars scalars = scalars_of(step.now, trial);
      broadcast_trial(belief_.mean.data(), trial, trial_belief_.mean);
      for (int p = 0; p < cloud.packs(); ++p)
        observe_(cloud.states[p], trial_belief_.mean.data(), scalars, measured_[p]);
      store_trial(measurement_moments_(measured_, cloud.weights), trial, expected_);
    }
    expected.take(expected_.mean.data(), expected_.covariance.data());
  }

  Innovation<V> correct(const Step& step, const V* z) override {
    Innovation<V> innovation;
    for (int c = 0; c < model_.observe.size; ++c)
      innovation.dof += is_number(z[c]) ? broadcast<V>(1) : V{};
    log_likelihood_ = V{};
    for (int trial = 0; trial < width<V>; ++trial) {
      ParticleCloud& cloud = clouds_[trial];
      set_lane(effective_, trial, cloud.effective);
      const double seen = lane(innovation.dof, trial);
      if (seen == 0 || !lane(health_.alive(), trial)) continue;
      const Scalars scalars = scalars_of(step.now, trial);
      broadcast_trial(z, trial, z_);
      broadcast_trial(belief_.mean.data(), trial, trial_belief_.mean);
      const double first_misfit =
          weights_.compare(cloud, trial_belief_.mean.data(), scalars, z_.data());
      set_lane(innovation.nis, trial, nis(cloud));
      const double misfit = correct_progressively(scalars, first_misfit, trial);
      if (!std::isfinite(first_misfit)) blame_undefined(scalars, trial);

      double& cusum = cusums_[trial];
      cusum += std::min(misfit - 2 * seen * weights_.mean_misfit() - 1, most_cusum_increment);
      cusum = std::max(cusum, 0.0);
      if (!std::isfinite(misfit) || cloud.effective < model_.dimension() + 1)
        health_.fail(trial, Cause::degenerate, Degeneracy::weights);
      if (cusum > cusum_threshold) health_.fail(trial, Cause::degenerate, Degeneracy::coverage);
      if (!lane(health_.alive(), trial)) continue;

      set_lane(effective_, trial, cloud.effective);
      const Belief<Lanes>& moments = state_moments_(cloud.states, cloud.weights);
      store_trial(moments, trial, belief_);
      if (cloud.effective < resample_below_) resampler_.resample(moments, false, cloud);
    }
    return innovation;
  }

  /// Where the whole likelihood would leave too few particles, it takes powers of it that add up to
  /// one, and resamples between them. Returns the last least misfit, or infinity if it gives up.
  double correct_progressively(const Scalars& scalars, double misfit, int trial) {
    ParticleCloud& cloud = clouds_[trial];
    double left = 1;
    double power = 1;
    double log_likelihood = 0;
    for (int stage = 0; stage < most_stages && std::isfinite(misfit); ++stage) {
      if (weights_.try_power(cloud, left) >= least_effective_) {
        set_lane(log_likelihood_, trial, log_likelihood + weights_.accept(cloud));
        return misfit;
      }
      power = std::min(power_growth * power, left / 2);
      for (int halvings = 0; weights_.try_power(cloud, power) < cloud.effective / most_depletion &&
                             halvings < most_halvings;
           ++halvings)
        power /= 2;
      log_likelihood += weights_.accept(cloud);
      left -= power;
      // No process noise comes before the next part.
      resampler_.resample(state_moments_(cloud.states, cloud.weights), true, cloud);
      misfit = weights_.compare(cloud, trial_belief_.mean.data(), scalars, z_.data());
    }
    return INFINITY;
  }

  /// From the mean and the covariance of the whitened residuals, whose noise has unit variance.
  double nis(const ParticleCloud& cloud) {
    const Belief<Lanes>& moments = residual_moments_(weights_.residuals(), cloud.weights);
    for (int c = 0; c < moments.dimension; ++c) {
      innovation_[c] = moments.mean[c][0];
      for (int d = 0; d <= c; ++d)
        innovation_covariance_[triangle(c) + d] = moments.covariance[triangle(c) + d][0] + (c == d);
    }
    innovation_factor_.factor(innovation_covariance_.data());
    return innovation_factor_.forward(innovation_.data());
  }

  void blame_undefined(const Scalars& scalars, int trial) {
    observe_(clouds_[trial].states[0], trial_belief_.mean.data(), scalars, measured_[0]);
    for (const Restriction& equation : model_.measurement_restrictions) {
      if (!std::isfinite(measured_[0][equation.index][0]) && !std::isnan(z_[equation.index][0]))
        health_.fail(trial, Cause::measurement_undefined, equation.index);
    }
  }

  static bool is_sound(const Belief<Lanes>& moments) {
    double sum = 0;
    for (int i = 0; i < moments.dimension; ++i) sum += moments.variance(i)[0];
    return std::isfinite(sum);
  }

  /// Takes the weight from particles at which the plant had no value, unless that is all of it.
  static bool drop_undefined(ParticleCloud& cloud) {
    const auto defined = [&](int p) {
      Lanes sum{};
      for (const Lanes& value : cloud.states.row(p)) sum += value * value;
      return is_finite(sum);
    };
    double total = 0;
    for (int p = 0; p < cloud.packs(); ++p)
      total += sum_of_lanes(defined(p) ? cloud.weights[p] : Lanes{});
    if (!(total > 0)) return false;
    double squares = 0;
    for (int p = 0; p < cloud.packs(); ++p) {
      cloud.weights[p] = defined(p) ? cloud.weights[p] / total : Lanes{};
      cloud.log_weights[p] =
          defined(p) ? cloud.log_weights[p] - std::log(total) : broadcast<Lanes>(-INFINITY);
      squares += sum_of_lanes(cloud.weights[p] * cloud.weights[p]);
    }
    cloud.effective = 1 / squares;
    return true;
  }

  /// The mean has had the model's reset. The particles take its coordinates.
  void follow_reset(const Step& step, int trial) {
    Table<Lanes>& states = clouds_[trial].states;
    broadcast_trial(belief_.mean.data(), trial, trial_belief_.mean);
    for (int p = 0; reset_ && p < states.rows(); ++p)
      (*reset_)(states[p], trial_belief_.mean.data(), step.before, moved_[p]);
    std::swap(states, moved_);
  }

  /// One trial's values, to every lane.
  static void broadcast_trial(const V* values, int trial, std::vector<Lanes>& lanes) {
    for (std::size_t i = 0; i < lanes.size(); ++i)
      lanes[i] = broadcast<Lanes>(lane(values[i], trial));
  }

  static void store_trial(const Belief<Lanes>& own, int trial, Belief<V>& all) {
    for (std::size_t i = 0; i < own.mean.size(); ++i) set_lane(all.mean[i], trial, own.mean[i][0]);
    for (std::size_t i = 0; i < own.covariance.size(); ++i)
      set_lane(all.covariance[i], trial, own.covariance[i][0]);
  }

  /// The same, with one trial's inputs in every lane.
  Scalars scalars_of(Scalars scalars, int trial) {
    if (scalars.inputs == nullptr) return scalars;
    for (std::size_t i = 0; i < inputs_.size(); ++i)
      inputs_[i] = broadcast<Lanes>(scalars.inputs[i * width<V> + trial]);
    scalars.inputs = reinterpret_cast<const double*>(inputs_.data());
    return scalars;
  }

  int count_;
  double resample_below_;  ///< These two are effective numbers of particles.
  double least_effective_;
  std::uint64_t seed_;
  std::int64_t first_trial_ = 0;
  std::vector<ParticleCloud> clouds_;
  std::array<double, width<V>> cusums_{};
  V log_likelihood_{};
  V effective_{};

  Table<Lanes> moved_;
  Table<Lanes> measured_;
  std::vector<Lanes> deviates_;
  SampledPlant plant_;
  Evaluator<Lanes> observe_;
  std::optional<Evaluator<Lanes>> reset_;
  ParticleWeights weights_;
  Resampler resampler_;
  CloudMoments state_moments_;
  CloudMoments residual_moments_;
  CloudMoments measurement_moments_;
  Belief<V> expected_;
  Ldl<double> innovation_factor_;
  std::vector<double> innovation_;
  std::vector<double> innovation_covariance_;
  // One trial's, in every lane.
  Belief<Lanes> trial_belief_;
  std::vector<Lanes> z_;
  std::vector<Lanes> inputs_;
};

}  // namespace

template <>
Implementation implementation<struct pf>() {
  return recursive_filter<ParticleFilter>();
}

}  // namespace kalmark::detail
