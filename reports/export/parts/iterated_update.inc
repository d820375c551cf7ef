constexpr std::string_view iterated_update = R"cpp(
inline bool is_large(const Error& shift, const Belief& belief) {
  for (std::size_t i = 0; i < dimension; ++i) {
    if (shift[i] * shift[i] > tolerance * tolerance * belief.p[i][i]) return true;
  }
  return false;
}

/// J P J^T, where J transports an error along `offset`.
inline Square transported(const Error& offset, const Square& p) {
  Square half;  // J P
  for (std::size_t i = 0; i < dimension; ++i) {
    const Error row = transport(offset, p[i]);
    for (std::size_t j = 0; j < dimension; ++j) half[j][i] = row[j];
  }
  for (Error& row : half) row = transport(offset, row);
  symmetrise(half);
  return half;
}

/// Each iteration is a whole update from the prediction, linearised at the last one's result. It
/// ends when no state moves by more than the tolerance, in its predicted standard deviations.
inline bool correct(Belief& belief, const Measurement& z, const Step& step, double& nis) {
  Error offset{};
  for (int iteration = 1;; ++iteration) {
    Square p = has_transport ? transported(offset, belief.p) : belief.p;
    Error shift{};
    add_scaled(shift, -1, offset);
    if (!update_at(retract(belief.mean, offset), belief.mean, z, step, shift, p, nis)) return false;
    shift = transport_back(offset, shift);
@SEARCH@    const bool moving = is_large(shift, belief);
    add_scaled(offset, 1, shift);
    if (moving && iteration < iterations) continue;
    belief = {retract(belief.mean, offset), p};
    return true;
  }
}
)cpp";
