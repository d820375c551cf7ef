constexpr std::string_view tangent_image = R"cpp(
// The image of a Gaussian under a linearised function: its mean, and rows r whose r r^T sum to its
// covariance. Row j comes from row j of the root.

constexpr std::size_t image_rows = dimension;

template <std::size_t Size, std::size_t Dimension>
struct Image {
  Vector<Size> mean{};
  Matrix<image_rows, Dimension> rows{};
};

constexpr double weight_of_row(std::size_t /*row*/) { return 1; }

template <std::size_t Size, std::size_t Dimension>
Image<Size, Dimension> tangent_image(const Vector<Size>& mean, const Square& root,
                                     const Matrix<Dimension, dimension>& jacobian) {
  Image<Size, Dimension> image{mean, {}};
  for (std::size_t j = 0; j < dimension; ++j) {
    for (std::size_t i = 0; i < Dimension; ++i) image.rows[j][i] = dot(jacobian[i], root[j]);
  }
  return image;
}

/// `q` gets the plant's own noise.
inline auto plant_image(const State& x, const Square& root, const Step& step, Square& q) {
  Square f{};
  const State next = plant(x, step, f, q);
  return tangent_image(next, root, f);
}

inline auto measurement_image(const State& x, const Square& root, const Step& step) {
  Matrix<channels, dimension> h{};
  const Measurement expected = measure(x, x, step, h);
  return tangent_image(expected, root, h);
}
)cpp";
