constexpr std::string_view flow_part = R"cpp(
/// The classical Runge-Kutta method in equal substeps.
inline Flat integrate(Flat y, const Step& step) {
  const int count = substeps(step.dt);
  const double h = step.dt / count;
  for (int i = 0; i < count; ++i) y = substep(y, step.t + i * h, h, step);
  return y;
}

/// The same, with the step's Jacobian and the noise that it gathers. Both begin as zeros.
inline Flat integrate(Flat y, const Step& step, Matrix<flat_size>& phi, Matrix<flat_size>& noise) {
  const int count = substeps(step.dt);
  const double h = step.dt / count;
  y = substep(y, step.t, h, step, phi, noise);
  for (int i = 1; i < count; ++i) {
    Matrix<flat_size> f{};
    Matrix<flat_size> q{};
    y = substep(y, step.t + i * h, h, step, f, q);
    phi = product(f, phi);
    symmetrise(noise);
    noise = congruence(f, noise, q);
  }
  return y;
}
)cpp";
