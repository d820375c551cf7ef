constexpr std::string_view stumpff_part = R"cpp(
/// Stumpff's function c_k(x), the sum over i of (-x)^i / (2i + k)!. With x the square of an angle,
/// c_0 is its cosine and c_1 is its sine over the angle, and both are smooth at zero.
template <int Order>
double stumpff(double x) {
  double factorial = 1;
  if (x < 2.5) {
    double sum = 1;
    for (int i = Order + 20; i > Order; i -= 2) sum = 1 - x * (1.0 / (i * (i - 1))) * sum;
    for (int i = 2; i <= Order; ++i) factorial *= i;
    return sum / factorial;
  }
  const double root = std::sqrt(x);
  double value = Order % 2 == 0 ? std::cos(root) : std::sin(root) / root;
  for (int k = Order % 2; k < Order; k += 2) {
    value = (1 / factorial - value) / x;
    factorial *= (k + 1) * (k + 2);
  }
  return value;
}
)cpp";
