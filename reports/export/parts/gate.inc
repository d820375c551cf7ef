constexpr std::string_view gate = R"cpp(
/// Drops what lies outside the gate. So many channels pass or fail together.
inline Measurement gated(Measurement z, const Belief& belief, const Step& step) {
  const auto image = measurement_image(belief.mean, root_of(belief), step);
  Matrix<channels> s = innovation_covariance(image, belief.mean, step);
  Measurement y = residual(z, image.mean);
  for (std::size_t first = 0; first < channels; first += gate_channels[first]) {
    const std::size_t end = first + gate_channels[first];
    double distance = 0;
    for (std::size_t c = first; c < end; ++c) {
      if (!(s[c][c] > 0)) continue;
      distance += y[c] * y[c] / s[c][c];
      for (std::size_t d = c + 1; d < end; ++d) {
        y[d] -= s[d][c] / s[c][c] * y[c];
        add_scaled(s[d], -s[d][c] / s[c][c], s[c]);
      }
    }
    for (std::size_t c = first; distance > gates[first] && c < end; ++c)
      z[c] = std::numeric_limits<double>::quiet_NaN();
  }
  return z;
}
)cpp";
