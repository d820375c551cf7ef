constexpr std::string_view unscented_image = R"cpp(
// The scaled unscented transform, in divided differences, so that no large weights cancel however
// small alpha is. With c^2 = alpha^2 (n + kappa), and d+ and d- the differences from the image of
// the mean to those of a pair of sigma points:
//
//   first = (d+ - d-) / 2c    b = (d+ + d-) / 2    offset = sum(b) / c^2    second = (b - mean(b)) / c
//   covariance = sum(first first^T + second second^T) + (beta + alpha^2 kappa / n) offset offset^T
//
// A pair that would turn an angle too far, and so fold back, is drawn in and its differences stretched.

constexpr std::size_t image_rows = 2 * dimension + 1;
constexpr double offset_weight = beta + alpha * alpha * kappa / dimension;

template <std::size_t Size, std::size_t Dimension>
struct Image {
  Vector<Size> mean{};
  Matrix<image_rows, Dimension> rows{};  ///< The firsts, the seconds and the offset.
};

constexpr double weight_of_row(std::size_t row) { return row == 2 * dimension ? offset_weight : 1; }

/// `spread` gives the differences. The mean is left for the caller to move by the offset.
/// `turn` gives the greatest angle by which an error turns the state.
template <std::size_t Size, std::size_t Dimension, class Function, class Spread, class Turn>
Image<Size, Dimension> unscented_image(const State& x, const Square& root, const Function& function,
                                       const Spread& spread, const Turn& turn,
                                       const std::array<bool, Dimension>& nonlinear) {
  const double c = alpha * std::sqrt(dimension + kappa);
  Image<Size, Dimension> image{function(x), {}};
  const auto difference = [&](std::size_t j, double scale) {
    Error error{};
    add_scaled(error, scale, root[j]);
    return spread(function(retract(x, error)), image.mean);
  };
  Vector<Dimension> total{};
  for (std::size_t j = 0; j < dimension; ++j) {
    const double stretch = std::fmax(c * turn(root[j]) / widest_sigma_angle, 1);
    const Vector<Dimension> plus = difference(j, c / stretch);
    const Vector<Dimension> minus = difference(j, -c / stretch);
    const double scale = 0.5 * stretch / c;
    for (std::size_t i = 0; i < Dimension; ++i) {
      image.rows[j][i] = (plus[i] - minus[i]) * scale;
      if (nonlinear[i]) total[i] += image.rows[dimension + j][i] = (plus[i] + minus[i]) * scale * stretch;
    }
  }
  for (std::size_t j = 0; j < dimension; ++j)
    add_scaled(image.rows[dimension + j], -1.0 / dimension, total);
  add_scaled(image.rows.back(), 1 / c, total);
  return image;
}

/// `q` gets the plant's own noise.
inline auto plant_image(const State& x, const Square& root, const Step& step, Square& q) {
  Square f{};
  if (plant_has_noise || plant_turns_points) plant(x, step, f, q);
  const auto turn = [&](const Error& error) {
    Error after{};
    for (std::size_t i = 0; plant_turns_points && i < dimension; ++i) after[i] = dot(f[i], error);
    return std::fmax(greatest_angle(error), greatest_angle(after));
  };
  auto image = unscented_image<state_size>(
      x, root, [&](const State& point) { return plant(point, step); }, plant_spread, turn,
      plant_is_nonlinear);
  image.mean = retract(image.mean, image.rows.back());
  return image;
}

inline auto measurement_image(const State& x, const Square& root, const Step& step) {
  auto image = unscented_image<channels>(
      x, root, [&](const State& point) { return measure(point, x, step); }, measurement_spread,
      greatest_angle, measurement_is_nonlinear);
  image.mean = retract_measurement(image.mean, image.rows.back());
  return image;
}
)cpp";
