R"cpp(
class Filter {
 public:
  using Mean = Vector<state_size - noise_states>;
  using Covariance = Matrix<dimension - noise_states>;

  /// At the prior, before the first frame's measurement.
  Filter() : belief_(make_belief(prior_mean, prior_covariance())) { prepare(step_); }

  /// At this belief instead.
  Filter(const Mean& first_mean, const Covariance& first_covariance) : Filter() {
    State x = prior_mean;
    Square p = prior_covariance();
    for (std::size_t i = 0; i < first_mean.size(); ++i) x[i] = first_mean[i];
    for (std::size_t i = 0; i < first_covariance.size(); ++i) {
      for (std::size_t j = 0; j < first_covariance.size(); ++j) p[i][j] = first_covariance[i][j];
    }
    belief_ = make_belief(x, p);
  }

@CALLS@
  Mean mean() const {
    Mean x;
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = belief_.mean[i];
    return x;
  }

  /// Of the mean's error, as covariance()[row][column].
  Covariance covariance() const {
    const Square all = covariance_of(belief_);
    Covariance p;
    for (std::size_t i = 0; i < p.size(); ++i) {
      for (std::size_t j = 0; j < p.size(); ++j) p[i][j] = all[i][j];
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

  bool advance(double dt) {
    if (!(dt >= 0 && std::isfinite(dt))) return false;
    const bool is_new = dt != step_.dt || varies_with_time;
    step_.dt = dt;
    if (is_new) prepare(step_);
    if (dt > 0 && !propagate(belief_, step_)) sound_ = false;
    step_.t += dt;
    step_.k += 1;
    return sound_;
  }

  bool observe(const Measurement& z) {
    if (!correct(belief_, @MEASUREMENT@, step_, nis_)) sound_ = false;
@RESET@    for (const double value : belief_.mean) sound_ = sound_ && std::isfinite(value);
    for (std::size_t i = 0; i < dimension; ++i)
      sound_ = sound_ && (exact_measurements || variance_of(belief_, i) >= 0);
    return sound_;
  }

  Belief belief_;
  Step step_;
  double nis_ = 0;
  bool sound_ = true;
};
)cpp"
