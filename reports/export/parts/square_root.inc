constexpr std::string_view square_root = R"cpp(
// A square-root filter in array form. It carries an upper triangular U with P = U^T U, and changes
// it only by orthogonal transformations, so P stays positive semi-definite.

struct Belief {
  State mean;
  Square root;
};

/// Of a variance, after an update. In this form none is too small.
constexpr double least_trusted_fraction = 0;

inline Belief make_belief(const State& mean, const Square& p) { return {mean, cholesky(p)}; }
inline Square root_of(const Belief& belief) { return belief.root; }

inline Square covariance_of(const Belief& belief) {
  Square p{};
  for (const Error& row : belief.root) {
    for (std::size_t i = 0; i < dimension; ++i) add_scaled(p[i], row[i], row);
  }
  return p;
}

inline double variance_of(const Belief& belief, std::size_t i) {
  double sum = 0;
  for (const Error& row : belief.root) sum += row[i] * row[i];
  return sum;
}

/// Householder's QR: A^T A stays, and A becomes upper triangular.
template <std::size_t Rows, std::size_t Columns>
void triangularise(Matrix<Rows, Columns>& a) {
  for (std::size_t c = 0; c < Columns; ++c) {
    double squared = 0;
    for (std::size_t j = c; j < Rows; ++j) squared += a[j][c] * a[j][c];
    if (squared == 0) continue;
    const double length = std::copysign(std::sqrt(squared), a[c][c]);
    const double scale = 1 / (squared + length * a[c][c]);
    a[c][c] += length;
    Vector<Columns> along{};
    for (std::size_t j = c; j < Rows; ++j) add_scaled(along, scale * a[j][c], a[j]);
    for (std::size_t j = c; j < Rows; ++j) {
      add_scaled(a[j], -a[j][c], along);
      a[j][c] = j == c ? -length : 0;
    }
  }
}

/// To other coordinates, with this Jacobian.
inline void transform(Belief& belief, const Square& jacobian) {
  for (Error& row : belief.root) {
    const Error before = row;
    for (std::size_t i = 0; i < dimension; ++i) row[i] = dot(jacobian[i], before);
  }
  triangularise(belief.root);
}

inline bool propagate(Belief& belief, const Step& step) {
  Square q{};
  const auto image = plant_image(belief.mean, belief.root, step, q);
  add_step_noise(step, q);
  const Square noise = cholesky(q);
  Matrix<image_rows + dimension, dimension> a{};
  for (std::size_t j = 0; j < image_rows; ++j)
    add_scaled(a[j], std::sqrt(weight_of_row(j)), image.rows[j]);
  for (std::size_t j = 0; j < dimension; ++j) a[image_rows + j] = noise[j];
  triangularise(a);
  belief.mean = image.mean;
  for (std::size_t j = 0; j < dimension; ++j) belief.root[j] = a[j];
  return true;
}

/// The QR of [U H^T, U; sqrt(R), 0] is [sqrt(S), sqrt(S) K^T; 0, U after]. A channel that was not
/// seen gets a column of its own, which is independent of all others.
inline bool correct(Belief& belief, const Measurement& z, const Step& step, double& nis) {
  const auto image = measurement_image(belief.mean, belief.root, step);
  const Measurement sigma = deviations(belief.mean, step);
  Matrix<channels> r;
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t d = 0; d < channels; ++d)
      r[c][d] = !std::isnan(z[c] + z[d]) ? sigma[c] * sigma[d] * correlation(c, d) : c == d ? 1 : 0;
  }
  const Matrix<channels> noise = cholesky(r);
  Matrix<image_rows + channels, channels + dimension> a{};
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t j = 0; j < image_rows && !std::isnan(z[c]); ++j)
      a[j][c] = std::sqrt(weight_of_row(j)) * image.rows[j][c];
    for (std::size_t j = 0; j < channels; ++j) a[image_rows + j][c] = noise[j][c];
  }
  for (std::size_t j = 0; j < dimension; ++j) {
    for (std::size_t i = 0; i < dimension; ++i) a[j][channels + i] = belief.root[j][i];
  }
  triangularise(a);

  Measurement y = residual(z, image.mean);
  Error shift{};
  nis = 0;
  for (std::size_t c = 0; c < channels; ++c) {
    if (std::isnan(z[c])) continue;
    const double whitened = y[c] / a[c][c];
    for (std::size_t d = c + 1; d < channels; ++d) y[d] -= a[c][d] * whitened;
    for (std::size_t i = 0; i < dimension; ++i) shift[i] += a[c][channels + i] * whitened;
    nis += whitened * whitened;
  }
  belief.mean = retract(belief.mean, shift);
  for (std::size_t j = 0; j < dimension; ++j) {
    for (std::size_t i = 0; i < dimension; ++i) belief.root[j][i] = a[channels + j][channels + i];
  }
  return true;
}
)cpp";
