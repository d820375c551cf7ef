constexpr std::string_view discretise_part = R"cpp(
template <std::size_t N>
struct ExactStep {
  Matrix<N> transition{};
  Matrix<N> noise{};
};

/// Of x' = A x + w, where w is white with these spectral densities. Both series are summed over a
/// step that is short enough for them, which is then doubled.
template <std::size_t N>
ExactStep<N> discretise(const Matrix<N>& a, const Vector<N>& densities, double dt) {
  double reach = 0;
  for (const Vector<N>& row : a) {
    double sum = 0;
    for (const double rate : row) sum += std::fabs(rate);
    reach = std::fmax(reach, sum * dt);
  }
  int doublings = 0;
  for (; reach > 0.5 && doublings < 1024; ++doublings) reach /= 2;
  const double h = std::ldexp(dt, -doublings);

  ExactStep<N> term;
  for (std::size_t i = 0; i < N; ++i) {
    term.transition[i][i] = 1;
    term.noise[i][i] = densities[i] * h;
  }
  ExactStep<N> sum = term;
  bool matters = true;
  for (int power = 1; matters && power <= 32; ++power) {
    const Matrix<N> moved = product(a, term.transition);
    const Matrix<N> spread = product(a, term.noise);
    matters = false;
    for (std::size_t i = 0; i < N; ++i) {
      for (std::size_t j = 0; j < N; ++j) {
        sum.transition[i][j] += term.transition[i][j] = moved[i][j] * (h / power);
        sum.noise[i][j] += term.noise[i][j] = (spread[i][j] + spread[j][i]) * (h / (power + 1));
        matters = matters ||
                  std::fabs(term.transition[i][j]) > 1e-18 * std::fabs(sum.transition[i][j]) ||
                  std::fabs(term.noise[i][j]) > 1e-18 * std::fabs(sum.noise[i][j]);
      }
    }
  }
  for (int i = 0; i < doublings; ++i)
    sum = {product(sum.transition, sum.transition),
           congruence(sum.transition, sum.noise, sum.noise)};
  return sum;
}
)cpp";
