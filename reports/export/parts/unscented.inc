constexpr std::string_view unscented = R"cpp(
// The unscented Kalman filter. It draws its points afresh for the update.

inline bool propagate(Belief& belief, const Step& step) {
  bool sound = true;
  Square p{};
  const auto image = plant_image(belief.mean, root_of(belief, &sound), step, p);
  add_step_noise(step, p);
  add_covariance(image, p);
  symmetrise(p);
  belief = {image.mean, p};
  return sound || exact_measurements;
}

/// Each channel in turn updates the state, and what is expected of the later channels.
inline bool correct(Belief& belief, const Measurement& z, const Step& step, double& nis) {
  bool sound = true;
  const Square root = root_of(belief, &sound);
  const auto image = measurement_image(belief.mean, root, step);
  const Matrix<channels> given = innovation_covariance(image, belief.mean, step);
  Matrix<channels, dimension> cross{};
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t j = 0; j < dimension; ++j) add_scaled(cross[c], image.rows[j][c], root[j]);
  }
  Matrix<channels> s = given;
  Measurement y = residual(z, image.mean);
  Error shift{};
  nis = 0;
  for (std::size_t c = 0; c < channels; ++c) {
    if (std::isnan(z[c])) continue;
    if (!(s[c][c] > 1e-14 * std::fabs(given[c][c]))) {
      sound = false;
      continue;
    }
    absorb(cross[c], y[c], s[c][c], shift, belief.p, nis);
    for (std::size_t d = c + 1; d < channels; ++d) {
      const double share = s[d][c] / s[c][c];
      y[d] -= share * y[c];
      add_scaled(cross[d], -share, cross[c]);
      add_scaled(s[d], -share, s[c]);
    }
  }
  belief.mean = retract(belief.mean, shift);
  return sound || exact_measurements;
}
)cpp";
