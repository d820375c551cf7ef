constexpr std::string_view line_search = R"cpp(
/// The posterior cost of the state that lies `error` from the prediction, whose P is U^T U.
inline double posterior_cost(const State& predicted, const Square& u, Error error,
                             const Measurement& z, const Step& step) {
  Matrix<channels, dimension> h{};
  Measurement y = residual(z, measure(retract(predicted, error), predicted, step, h));
  const Measurement r = decorrelate(z, deviations(predicted, step), y, h);
  double cost = 0;
  for (std::size_t c = 0; c < channels; ++c) cost += std::isnan(z[c]) ? 0 : y[c] * y[c] / r[c];
  for (std::size_t i = 0; i < dimension; ++i) {
    const double whitened = u[i][i] > 0 ? error[i] / u[i][i] : 0;
    add_scaled(error, -whitened, u[i]);
    cost += whitened * whitened;
  }
  return cost;
}

/// Halves the step from `offset` until the cost is lower, and then while that lowers it further.
/// One that is not worth halving is taken whole or not at all.
inline void shorten(const Belief& belief, const Measurement& z, const Step& step,
                    const Error& offset, Error& shift, bool worth_halving) {
  const Square u = root_of(belief);
  double least = posterior_cost(belief.mean, u, offset, z, step);
  double best = 0;
  for (int halvings = 0; halvings <= (worth_halving ? 20 : 0); ++halvings) {
    const double length = std::ldexp(1.0, -halvings);
    Error error = offset;
    add_scaled(error, length, shift);
    const double cost = posterior_cost(belief.mean, u, error, z, step);
    if (cost < least) {
      least = cost;
      best = length;
    } else if (best > 0) {
      break;
    }
  }
  for (double& entry : shift) entry *= best;
}
)cpp";
