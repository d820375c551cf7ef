constexpr std::string_view image_covariance = R"cpp(
/// Adds an image's covariance to `p`.
template <std::size_t Size, std::size_t Dimension>
void add_covariance(const Image<Size, Dimension>& image, Matrix<Dimension>& p) {
  for (std::size_t j = 0; j < image_rows; ++j) {
    for (std::size_t i = 0; i < Dimension; ++i)
      add_scaled(p[i], weight_of_row(j) * image.rows[j][i], image.rows[j]);
  }
}

/// The covariance S of the innovations.
inline Matrix<channels> innovation_covariance(const Image<channels, channels>& image,
                                              const State& x, const Step& step) {
  const Measurement sigma = deviations(x, step);
  Matrix<channels> s;
  for (std::size_t c = 0; c < channels; ++c) {
    for (std::size_t d = 0; d < channels; ++d) s[c][d] = sigma[c] * sigma[d] * correlation(c, d);
  }
  add_covariance(image, s);
  return s;
}
)cpp";
