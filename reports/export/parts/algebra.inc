constexpr std::string_view algebra = R"cpp(
// Small dense algebra.

template <std::size_t N>
using Vector = std::array<double, N>;
template <std::size_t Rows, std::size_t Columns = Rows>
using Matrix = std::array<Vector<Columns>, Rows>;

using State = Vector<state_size>;
using Error = Vector<dimension>;
using Square = Matrix<dimension>;
using Measurement = Vector<channels>;
using Inputs = Vector<input_count>;

/// The same angle, from minus half a turn to under half a turn.
inline double wrap(double angle, double turn) {
  return angle - turn * std::floor(angle * (1 / turn) + 0.5);
}

template <std::size_t N>
double dot(const Vector<N>& a, const Vector<N>& b) {
  double sum = 0;
  for (std::size_t i = 0; i < N; ++i) sum += a[i] * b[i];
  return sum;
}

/// y += factor x
template <std::size_t N>
void add_scaled(Vector<N>& y, double factor, const Vector<N>& x) {
  for (std::size_t i = 0; i < N; ++i) y[i] += factor * x[i];
}

/// a^T B. A Jacobian is mostly zeros, which are skipped.
template <std::size_t Rows, std::size_t Columns>
Vector<Columns> product(const Vector<Rows>& a, const Matrix<Rows, Columns>& b) {
  Vector<Columns> result{};
  for (std::size_t k = 0; k < Rows; ++k) {
    if (a[k] != 0) add_scaled(result, a[k], b[k]);
  }
  return result;
}

template <std::size_t N>
Matrix<N> product(const Matrix<N>& a, const Matrix<N>& b) {
  Matrix<N> result;
  for (std::size_t i = 0; i < N; ++i) result[i] = product(a[i], b);
  return result;
}

/// Copies the lower triangle to the upper.
template <std::size_t N>
void symmetrise(Matrix<N>& p) {
  for (std::size_t i = 0; i < N; ++i) {
    for (std::size_t j = 0; j < i; ++j) p[j][i] = p[i][j];
  }
}

/// F P F^T + Q, of which Q gives its lower triangle.
template <std::size_t N>
Matrix<N> congruence(const Matrix<N>& f, const Matrix<N>& p, const Matrix<N>& q) {
  Matrix<N> half;  // P F^T
  for (std::size_t i = 0; i < N; ++i) {
    const Vector<N> row = product(f[i], p);
    for (std::size_t j = 0; j < N; ++j) half[j][i] = row[j];
  }
  Matrix<N> result = product(f, half);
  for (std::size_t i = 0; i < N; ++i) add_scaled(result[i], 1, q[i]);
  symmetrise(result);
  return result;
}

/// Cholesky's upper triangular U, with U^T U = P, from the lower triangle of P. Where P is singular
/// a row of U is zero. Clears `sound` unless P is positive semi-definite.
template <std::size_t N>
Matrix<N> cholesky(const Matrix<N>& p, bool* sound = nullptr) {
  Matrix<N> u{};
  for (std::size_t j = 0; j < N; ++j) {
    Vector<N> rest{};
    for (std::size_t i = j; i < N; ++i) rest[i] = p[i][j];
    for (std::size_t k = 0; k < j; ++k) add_scaled(rest, -u[k][j], u[k]);
    if (sound != nullptr && rest[j] < -1e-6 * p[j][j]) *sound = false;
    if (!(rest[j] > 1e-14 * std::fabs(p[j][j]))) continue;
    const double scale = 1 / std::sqrt(rest[j]);
    for (std::size_t i = j; i < N; ++i) u[j][i] = rest[i] * scale;
  }
  return u;
}
)cpp";
