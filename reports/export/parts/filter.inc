constexpr std::string_view filter = R"cpp(
class Filter {
 public:
  using Mean = Vector<state_size - noise_states>;
  using Covariance = Matrix<dimension - noise_states>;

  /// At the prior, before the first frame's measurement.
  Filter() : belief_(make_belief(prior_mean, from_model(prior_mean, prior_covariance()))) {
    prepare(step_);
  }

  /// At this belief instead. One that is no covariance counts as a breakdown.
  Filter(const Mean& first_mean, const Covariance& first_covariance) : Filter() {
    State x = prior_mean;
    Square p = prior_covariance();
    for (std::size_t i = 0; i < first_mean.size(); ++i) x[i] = first_mean[i];
    for (std::size_t i = 0; i < first_covariance.size(); ++i) {
      for (std::size_t j = 0; j < first_covariance.size(); ++j) p[i][j] = first_covariance[i][j];
    }
    belief_ = make_belief(x, from_model(x, p));
    cholesky(p, &sound_);
  }

@CALLS@
  Mean mean() const {
    Mean x;
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = belief_.mean[i];
    return x;
  }

  /// Of the mean's error, as covariance()[row][column].
  Covariance covariance() const {
    const Square all = to_model(belief_.mean, covariance_of(belief_));
    Covariance p;
    for (std::size_t i = 0; i < p.size(); ++i) {
      for (std::size_t j = 0; j < p.size(); ++j) p[i][j] = all[i][j];
      if (exact_measurements && p[i][i] < 0) p[i][i] = 0;  // Rounding is all that is left of it.
    }
    return p;
  }

  /// The last update's normalised innovation squared.
  double nis() const { return nis_; }

 private:
  void hold(const Inputs& inputs) {
    for (std::size_t i = 0; i != inputs.size(); ++i) {
      if (!std::isnan(inputs[i])) step_.inputs[i] = inputs[i];
    }
  }

  bool advance(double dt, const Inputs& inputs) {
    if (!(dt >= 0 && std::isfinite(dt))) return false;
    hold(inputs);
    const bool is_new = dt != step_.dt || varies_with_time;
    step_.dt = dt;
    if (is_new) prepare(step_);
    if (dt > 0 && !propagate(belief_, step_)) sound_ = false;
    step_.t += dt;
    step_.k += 1;
    Error none;
    none.fill(-std::numeric_limits<double>::infinity());
    return check(none);
  }

  bool observe(const Measurement& z) {
    Error floors{};
    for (std::size_t i = 0; i < dimension; ++i)
      floors[i] = least_trusted_fraction * variance_of(belief_, i);
    if (!correct(belief_, @MEASUREMENT@, step_, nis_)) sound_ = false;
    check(floors);
@RESET@    return sound_;
  }

  bool check(const Error& least_variances) {
    for (const double value : belief_.mean) sound_ = sound_ && std::isfinite(value);
    for (std::size_t i = 0; i < dimension; ++i) {
      const double variance = variance_of(belief_, i);
      sound_ = sound_ && std::isfinite(variance) &&
               (exact_measurements || variance >= least_variances[i]);
    }
    return sound_;
  }

  Belief belief_;
  Step step_;
  double nis_ = 0;
  bool sound_ = true;
};
)cpp";
