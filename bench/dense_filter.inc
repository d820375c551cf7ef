R"cpp(
// The filter that one would write with fixed-size Eigen matrices. Its settings are constants.
// There is one filter, as the benchmark needs no more.

constexpr int N = dimension;
constexpr int M = channels;
constexpr int points = 2 * N + 1;
template <int Rows, int Columns = 1>
using Fixed = Eigen::Matrix<double, Rows, Columns>;

template <std::size_t Size>
auto view(Vector<Size>& v) { return Eigen::Map<Fixed<int(Size)>>(v.data()); }
/// Rows of arrays are Eigen's columns.
template <std::size_t Rows, std::size_t Columns>
auto view(Matrix<Rows, Columns>& a) {
  return Eigen::Map<Fixed<int(Columns), int(Rows)>>(a[0].data()).transpose();
}

State x;
Fixed<N, N> p;
Step step;

/// S^-1 B. Eigen inverts the smallest matrices in closed form, which is faster than a factor.
template <int Size, class B>
typename B::PlainObject solve(const Fixed<Size, Size>& s, const B& b) {
  if constexpr (Size <= 4) {
    return s.inverse() * b;
  } else {
    return s.llt().solve(b);
  }
}

Fixed<M, M> measurement_noise() {
  const Measurement sigma = deviations(x, step);
  Fixed<M, M> r;
  for (int c = 0; c < M; ++c) {
    for (int d = 0; d < M; ++d) r(c, d) = sigma[c] * sigma[d] * correlation(c, d);
  }
  return r;
}

/// Returns the transposed gain. A channel that was not seen gets none.
Fixed<M, N> gain_for(const Measurement& z, Measurement& y, Fixed<M, M>& s, Fixed<M, N>& cross) {
  for (int c = 0; c < M; ++c) {
    if (!std::isnan(z[c])) continue;
    y[c] = 0;
    cross.row(c).setZero();
    s.row(c).setZero();
    s.col(c).setZero();
    s(c, c) = 1;
  }
  return solve(s, cross);
}

void accept(Error shift, const Fixed<M, N>& gain, const Fixed<M, N>& cross) {
  x = retract(x, shift);
  p.noalias() -= gain.transpose() * cross;
  p.triangularView<Eigen::StrictlyUpper>() = p.transpose();
}

void add_noise(Square& q) {
  add_step_noise(step, q);
  symmetrise(q);
  p += view(q).transpose();
}

#if UNSCENTED

const double spread = alpha * std::sqrt(N + kappa);

Fixed<points> weights(double extra) {
  Fixed<points> w = Fixed<points>::Constant(0.5 / (spread * spread));
  w[0] = 1 - N / (spread * spread) + extra;
  return w;
}
const Fixed<points> mean_weights = weights(0);
const Fixed<points> covariance_weights = weights(1 - alpha * alpha + beta);

/// The sigma points, as errors from the mean.
Fixed<N, points> offsets() {
  Fixed<N, points> result;
  const Fixed<N, N> root = p.llt().matrixL();
  result << Fixed<N>::Zero(), spread * root, -spread * root;
  return result;
}

/// The points' images, about their mean. Returns that mean's offset from `centre`.
template <class Value, class Function, class Spread, int Rows>
Vector<Rows> images_of(const Fixed<N, points>& from, const Value& centre, const Function& function,
                       const Spread& difference, Fixed<Rows, points>& images) {
  images.col(0).setZero();
  for (int j = 1; j < points; ++j) {
    Error error;
    view(error) = from.col(j);
    Vector<Rows> image = difference(function(retract(x, error)), centre);
    images.col(j) = view(image);
  }
  Vector<Rows> offset;
  view(offset).noalias() = images * mean_weights;
  images.colwise() -= view(offset);
  return offset;
}

void predict() {
  Square f{};
  Square q{};
  const State centre = plant_has_noise ? plant(x, step, f, q) : plant(x, step);
  Fixed<N, points> images;
  x = retract(centre, images_of(offsets(), centre, [](const State& s) { return plant(s, step); },
                                plant_spread, images));
  p.noalias() = images * covariance_weights.asDiagonal() * images.transpose();
  add_noise(q);
}

void update(const Measurement& z) {
  const Fixed<N, points> from = offsets();
  Measurement expected = measure(x, x, step);
  Fixed<M, points> images;
  add_scaled(expected, 1, images_of(from, expected, [](const State& s) { return measure(s, x, step); },
                                    measurement_spread, images));
  const Fixed<M, points> weighted = images * covariance_weights.asDiagonal();
  Fixed<M, N> cross = weighted * from.transpose();
  Fixed<M, M> s = weighted * images.transpose() + measurement_noise();
  Measurement y = residual(z, expected);
  const Fixed<M, N> gain = gain_for(z, y, s, cross);
  Error shift;
  view(shift).noalias() = gain.transpose() * view(y);
  accept(shift, gain, cross);
}

#else

void predict() {
  Square f{};
  Square q{};
  x = plant(x, step, f, q);
  const Fixed<N, N> jacobian = view(f);
  p = jacobian * p * jacobian.transpose();
  add_noise(q);
}

void update(const Measurement& z) {
  Error offset{};
  for (int iteration = 1;; ++iteration) {
    Matrix<channels, dimension> slopes{};
    Measurement y = residual(z, measure(iteration > 1 ? retract(x, offset) : x, x, step, slopes));
    const Fixed<M, N> h = view(slopes);
    if (iteration > 1) view(y).noalias() += h * view(offset);
    Fixed<M, N> cross = h * p;
    Fixed<M, M> s = cross * h.transpose() + measurement_noise();
    const Fixed<M, N> gain = gain_for(z, y, s, cross);
    Error shift;
    view(shift).noalias() = gain.transpose() * view(y);
    if (iteration == iterations || ((view(shift) - view(offset)).array().square() <=
                                    tolerance * tolerance * p.diagonal().array()).all())
      return accept(shift, gain, cross);
    offset = shift;
  }
}

#endif

void set_clock(const double* clock, const double* inputs) {
  step.t = clock[0];
  step.k = clock[2];
  if (input_count > 0) std::memcpy(&step.inputs, inputs, sizeof step.inputs);
}

}  // namespace

extern "C" void dense_start(const double* mean, const double* covariance) {
  std::memcpy(x.data(), mean, sizeof x);
  p = Eigen::Map<const Fixed<N, N>>(covariance);
  if (static bool prepared = false; !std::exchange(prepared, true)) prepare(step);
}

extern "C" void dense_predict(const double* clock, const double* inputs) {
  set_clock(clock, inputs);
  if (std::exchange(step.dt, clock[1]) != clock[1] || varies_with_time) prepare(step);
  predict();
}

extern "C" void dense_update(const double* clock, const double* inputs, const double* measured) {
  Measurement z;
  std::memcpy(z.data(), measured, sizeof z);
  if (view(z).array().isNaN().all()) return;
  set_clock(clock, inputs);
  update(z);
}

extern "C" void dense_estimate(double* mean, double* covariance) {
  std::memcpy(mean, x.data(), sizeof x);
  std::memcpy(covariance, p.data(), sizeof(double) * N * N);
}
)cpp"
