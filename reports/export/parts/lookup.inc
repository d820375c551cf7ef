constexpr std::string_view lookup_part = R"cpp(
/// A look-up table: a polynomial in x - knots[i] between each two knots, and constant beyond them.
template <std::size_t Pieces, std::size_t Terms>
struct Table {
  Vector<Pieces + 1> knots;
  Vector<Pieces * Terms> coefficients;  ///< Of each piece, from the constant term up.
  double before;
  double after;

  double operator()(double x) const {
    if (x < knots[0]) return before;
    if (!(x <= knots[Pieces])) return std::isnan(x) ? x : after;
    std::size_t piece = 0;
    for (std::size_t end = Pieces; end - piece > 1;) {
      const std::size_t middle = (piece + end) / 2;
      (x < knots[middle] ? end : piece) = middle;
    }
    double y = 0;
    for (std::size_t i = Terms; i-- > 0;) y = y * (x - knots[piece]) + coefficients[piece * Terms + i];
    return y;
  }
};
)cpp";
