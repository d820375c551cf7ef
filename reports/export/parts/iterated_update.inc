R"cpp(
inline bool is_large(const Error& shift, const Belief& belief) {
  for (std::size_t i = 0; i < dimension; ++i) {
    if (shift[i] * shift[i] > tolerance * tolerance * belief.p[i][i]) return true;
  }
  return false;
}

/// Each iteration is a whole update from the prediction, linearised at the last one's result. It
/// ends when no state moves by more than the tolerance, in its predicted standard deviations.
inline bool correct(Belief& belief, const Measurement& z, const Step& step, double& nis) {
  Error offset{};
  for (int iteration = 1;; ++iteration) {
    Square p = belief.p;
    Error shift{};
    add_scaled(shift, -1, offset);
    if (!update_at(retract(belief.mean, offset), belief.mean, z, step, shift, p, nis)) return false;
@SEARCH@    const bool moving = is_large(shift, belief);
    add_scaled(offset, 1, shift);
    if (moving && iteration < iterations) continue;
    belief = {retract(belief.mean, offset), p};
    return true;
  }
}
)cpp"
