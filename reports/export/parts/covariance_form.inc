constexpr std::string_view covariance_form = R"cpp(
// The belief is a mean, and the covariance P of its error.

struct Belief {
  State mean;
  Square p;
};

/// An update that leaves less than this of a variance has left only rounding error.
constexpr double least_trusted_fraction = 1e-15;

inline Belief make_belief(const State& mean, const Square& p) { return {mean, p}; }
inline Square covariance_of(const Belief& belief) { return belief.p; }
inline double variance_of(const Belief& belief, std::size_t i) { return belief.p[i][i]; }
inline Square root_of(const Belief& belief, bool* sound = nullptr) {
  return cholesky(belief.p, sound);
}

/// To other coordinates, with this Jacobian.
inline void transform(Belief& belief, const Square& jacobian) {
  belief.p = congruence(jacobian, belief.p, Square{});
}

/// One channel's update, with P h, its innovation y and that one's variance s.
inline void absorb(const Error& cross, double y, double s, Error& shift, Square& p, double& nis) {
  const double inverse = 1 / s;
  for (std::size_t i = 0; i < dimension; ++i) {
    for (std::size_t j = 0; j < dimension; ++j) p[i][j] -= cross[i] * cross[j] * inverse;
  }
  add_scaled(shift, y * inverse, cross);
  nis += y * y * inverse;
}
)cpp";
