constexpr std::string_view extended = R"cpp(
// The extended Kalman filter.

/// x = f(x), P = F P F^T + Q
inline bool propagate(Belief& belief, const Step& step) {
  Square f{};
  Square q{};
  belief.mean = plant(belief.mean, step, f, q);
  add_step_noise(step, q);
  belief.p = congruence(f, belief.p, q);
  return true;
}

/// R = L D L^T over the channels that were seen. Takes y and H to L^-1 y and L^-1 H, and returns D.
inline Measurement decorrelate(const Measurement& z, const Measurement& sigma, Measurement& y,
                               Matrix<channels, dimension>& h) {
  Matrix<channels> r{};
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t d = 0; d <= c; ++d) {
      if (!std::isnan(z[c] + z[d])) r[c][d] = sigma[c] * sigma[d] * correlation(c, d);
    }
  }
  const Matrix<channels> u = cholesky(r);
  Measurement variances;
  for (std::size_t c = 0; c < channels; ++c) {
    variances[c] = u[c][c] * u[c][c];
    for (std::size_t d = c + 1; u[c][c] > 0 && d < channels; ++d) {
      y[d] -= u[c][d] / u[c][c] * y[c];
      add_scaled(h[d], -u[c][d] / u[c][c], h[c]);
    }
  }
  return variances;
}

/// The update linearised at `point`, from where `shift` leads to the mean. Independent channels
/// are taken one after another, which equals the joint update and inverts no matrix.
inline bool update_at(const State& point, const State& predicted, const Measurement& z,
                      const Step& step, Error& shift, Square& p, double& nis) {
  Matrix<channels, dimension> h{};
  Measurement y = residual(z, measure(point, predicted, step, h));
  Measurement r = deviations(predicted, step);
  if (correlated) {
    r = decorrelate(z, r, y, h);
  } else {
    for (double& entry : r) entry *= entry;
  }
  // An exact channel may only repeat earlier ones, and then has nothing left but rounding.
  Measurement least{};
  for (std::size_t c = 0; exact_measurements && c < channels; ++c)
    least[c] = 1e-14 * std::fabs(dot(h[c], product(h[c], p)));
  nis = 0;
  for (std::size_t c = 0; c < channels; ++c) {
    if (std::isnan(z[c])) continue;
    const Error cross = product(h[c], p);
    const double s = dot(h[c], cross) + r[c];
    if (s > least[c]) {
      absorb(cross, y[c] - dot(h[c], shift), s, shift, p, nis);
    } else if (!exact_measurements) {
      return false;
    }
  }
  return true;
}
)cpp";
