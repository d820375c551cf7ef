#include "core/estimators/stepper.hpp"

#include "core/estimators/implementation.hpp"
#include "core/estimators/start.hpp"

namespace kalmark::detail::engine {
namespace {

/// The first lane's estimate, with the covariance of the model's own error.
template <class V>
class FirstEstimate {
 public:
  explicit FirstEstimate(const Manifold& space) : to_model_(space, to_model_map), belief_(space) {}

  Estimate operator()(const Belief<V>& belief) {
    to_model_(belief_ = belief);
    return estimate_in(belief_, 0);
  }

 private:
  ErrorConversion<V> to_model_;
  Belief<V> belief_;
};

template <class V>
class FilterStepper final : public WatchedStepper {
 public:
  FilterStepper(const EstimatorKind& kind, const Problem& problem)
      : filter_(make_filter<V>(kind, problem)),
        first_estimate_(problem.model->space),
        start_(problem.model->space),
        z_(problem.model->observe.size) {}

  void start_lanes(std::span<const Estimate> estimates) override {
    for (int i = 0; i < width<V>; ++i)
      set_estimate(start_, i, estimates[i].mean, estimates[i].covariance);
    restart();
  }
  void restart() override { filter_->start(start_); }
  void predict(const Step& step) override { filter_->predict(step); }
  void update(const Step& step, std::span<const double> z) override {
    std::memcpy(z_.data(), z.data(), z_.size() * sizeof(V));
    filter_->update(step, z_.data());
  }

  Estimate estimate() const override { return first_estimate_(filter_->belief()); }
  double nis() const override { return lane(filter_->innovation().nis, 0); }
  double nis_dof() const override { return lane(filter_->innovation().dof, 0); }
  Failure failure() const override { return filter_->health().failure(0); }
  std::vector<double> diagnostics() const override {
    std::vector<double> values;
    for (const V& value : filter_->diagnostics()) values.push_back(lane(value, 0));
    return values;
  }

  std::string save() const override {
    Archive archive;
    Belief<V> start = start_;
    transfer(archive, start);
    return std::move(archive.writer.bytes);
  }
  void load(std::string_view bytes) override {
    Archive archive{ArchiveReader(bytes)};
    transfer(archive, start_);
    if (archive.reader && !archive.reader->finished()) throw DamagedArchive();
  }

  void watch() { filter_->keep_expectations(); }
  void read_innovations(Innovations& innovations) const override {
    const ExpectedMeasurement<V>& expected = *filter_->expected();
    const int channels = static_cast<int>(z_.size());
    innovations.residuals.resize(channels);
    innovations.variances.resize(channels);
    innovations.dropped.resize(channels);
    innovations.nis = nis();
    innovations.dof = nis_dof();
    innovations.log_likelihood = lane(filter_->log_likelihood(), 0);
    for (int c = 0; c < channels; ++c) {
      innovations.residuals[c] = lane(expected.residual(c), 0);
      innovations.variances[c] = lane(expected.variance(c), 0);
      innovations.dropped[c] = lane(is_number(z_[c]) && !is_number(expected.kept()[c]), 0);
    }
  }

 private:
  void transfer(Archive& archive, Belief<V>& start) const {
    transfer_parts(archive, start.mean, start.covariance);
    filter_->transfer(archive);
  }

  std::unique_ptr<RecursiveFilter<V>> filter_;
  mutable FirstEstimate<V> first_estimate_;
  Belief<V> start_;
  std::vector<V> z_;
};

Table<Lanes> in_every_lane(const Matrix& values) {
  Table<Lanes> lanes(values.rows(), values.columns());
  std::ranges::transform(values.cells(), lanes.cells().begin(), broadcast<Lanes>);
  return lanes;
}

class FirstLane final : public Listener {
 public:
  FirstLane(const Manifold& space, const std::function<void(int, const Estimate&)>& accept)
      : first_estimate_(space), accept_(accept) {}
  void estimated(const Step& step, const Belief<Lanes>& belief,
                 const Innovation<Lanes>& /*innovation*/) override {
    accept_(step.frame, first_estimate_(belief));
  }

 private:
  FirstEstimate<Lanes> first_estimate_;
  const std::function<void(int, const Estimate&)>& accept_;
};

}  // namespace

Estimate starting_belief(Problem tuned, Problem ideal, const Matrix& z, const Matrix& inputs,
                         bool* converged) {
  const Table<Lanes> signals = in_every_lane(inputs);
  bind_inputs(tuned.schedule, signals);
  bind_inputs(ideal.schedule, signals);
  Start start(tuned, ideal);
  Estimate estimate = estimate_in(start.belief({in_every_lane(z)}), 0);
  if (converged != nullptr) *converged = !lane(start.unconverged(), 0);
  return estimate;
}

RecordHealth estimate_record(const EstimatorSetup& setup, const Matrix& z, const Matrix& inputs,
                             const std::function<void(int frame, const Estimate&)>& accept) {
  const Table<Lanes> signals = in_every_lane(inputs);
  FirstLane listener(setup.tuned.model->space, accept);
  const Health<Lanes> health = make_estimator(setup)->run(
      {.z = in_every_lane(z), .inputs = &signals, .wanted_lanes = 1}, listener);
  return {health.failure(0), !lane(health.unconverged(), 0)};
}

std::unique_ptr<WatchedStepper> make_watched_stepper(const EstimatorKind& kind,
                                                     const Problem& problem) {
  auto stepper = std::make_unique<FilterStepper<double>>(kind, problem);
  stepper->watch();
  return stepper;
}

std::unique_ptr<Stepper> make_stepper(const EstimatorKind& kind, const Problem& problem,
                                      bool on_lanes) {
  if (on_lanes) return std::make_unique<FilterStepper<Lanes>>(kind, problem);
  return std::make_unique<FilterStepper<double>>(kind, problem);
}

}  // namespace kalmark::detail::engine
