#include "core/bounds/jacobians.hpp"

#include <cmath>

#include "core/math/linear_algebra.hpp"

namespace kalmark::detail {
namespace {

double squared_distance(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += (a[i] - b[i]) * (a[i] - b[i]);
  return sum;
}

}  // namespace

Jacobians::Jacobians(const BoundInput& input)
    : input_(input),
      model_(*input.problem.model),
      transition_(model_.transition),
      observe_(model_.observe),
      report_(model_.report) {
  if (model_.space.reset) reset_.emplace(model_.space.reset->map);
  if (model_.conditions) conditions_.emplace(*model_.conditions);
  if (input.problem.noise.factors) noise_factors_.emplace(*input.problem.noise.factors);
}

Step Jacobians::step_to(const Matrix& path, int k) const {
  return with_inputs(input_.problem.schedule[k], path, model_.size());
}

Eigen::MatrixXd Jacobians::transition(const Matrix& path, int k, Eigen::MatrixXd* noise) {
  const Step step = step_to(path, k);
  const auto [plant, own_noise] = transition_.linearise_plant(path.row(k - 1), step);
  if (noise != nullptr) *noise += to_eigen(own_noise);
  Eigen::MatrixXd jacobian = to_eigen(plant);
  if (!model_.space.resets(Reset::Moves::mean_and_covariance) || !reset_) return jacobian;
  const std::vector<double> moved = transition_.value(path.row(k - 1), step.before);
  const std::vector<double> reset = reset_->value(moved, step.now);
  if (squared_distance(reset, path.row(k)) >= squared_distance(moved, path.row(k))) return jacobian;
  return to_eigen(reset_->jacobian(moved, step.now)) * jacobian;
}

std::vector<double> Jacobians::chances_at(const Matrix& path, int k) {
  std::vector<double> chances = conditions_ ? conditions_->value(path.row(k), step_to(path, k).now)
                                            : std::vector<double>(model_.observe.size, 1);
  for (std::size_t c = 0; c < chances.size(); ++c) chances[c] *= input_.visibility[k][c];
  return chances;
}

Eigen::MatrixXd Jacobians::information_root(const Matrix& path, int k) {
  Eigen::MatrixXd rows = to_eigen(observe_.jacobian(path.row(k), step_to(path, k).now));
  if (!input_.problem.noise.is_usual()) return general_information_root(path, k, std::move(rows));
  const std::vector<double> chances = chances_at(path, k);
  for (const JacobianBlock& block : model_.observe.blocks) {
    for (int g = 0; g < block.size; ++g) {
      // Out of sight, a measurement may have no slope.
      if (chances[block.rows[g]] == 0) rows.row(block.rows[g]).setZero();
      const double* const root = input_.problem.noise.root[block.rows[g]];
      for (int h = 0; h < g; ++h) rows.row(block.rows[g]) -= root[h] * rows.row(block.rows[h]);
      rows.row(block.rows[g]) /= root[g];
    }
  }
  for (int channel = 0; channel < rows.rows(); ++channel)
    rows.row(channel) *= std::sqrt(chances[channel]);
  return rows;
}

// A sigma that depends on the state tells of the state too (Kay, 1993, section 3.9).
Eigen::MatrixXd Jacobians::general_information_root(const Matrix& path, int k,
                                                    Eigen::MatrixXd rows) {
  const Scalars now = step_to(path, k).now;
  const std::vector<double> chances = chances_at(path, k);
  std::vector<double> factors(rows.rows(), 1);
  Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(rows.rows(), rows.cols());
  if (noise_factors_) {
    factors = noise_factors_->value(path.row(k), now);
    slopes = to_eigen(noise_factors_->jacobian(path.row(k), now));
  }
  for (const JacobianBlock& block : model_.observe.blocks) {
    for (int g = 0; g < block.size; ++g) {
      const int c = block.rows[g];
      rows.row(c) /= std::abs(factors[c]) * input_.problem.noise.root[c][g];
      slopes.row(c) /= factors[c];
      if (chances[c] > 0) continue;
      rows.row(c).setZero();
      slopes.row(c).setZero();
    }
  }
  const Weights& weights = weights_for(chances);
  Eigen::MatrixXd all(weights.location.rows() + weights.scale.rows(), rows.cols());
  all.topRows(weights.location.rows()) = weights.location * rows;
  all.bottomRows(weights.scale.rows()) = weights.scale * slopes;
  return all;
}

const Jacobians::Weights& Jacobians::weights_for(std::span<const double> chances) {
  const auto [place, fresh] = weights_.try_emplace({chances.begin(), chances.end()});
  if (!fresh) return place->second;
  const Correlation& correlation = input_.problem.noise.correlation;
  const Matrix precision = expected_precision(correlation, chances);
  Matrix scale = precision;
  for (int c = 0; c < scale.rows(); ++c) {
    for (int d = 0; d < scale.rows(); ++d)
      scale[c][d] = 0.5 * input_.scale_information *
                    (c == d ? chances[c] + precision[c][c] : correlation(c, d) * precision[c][d]);
  }
  return place->second = {to_eigen(covariance_root(precision)), to_eigen(covariance_root(scale))};
}

Eigen::MatrixXd Jacobians::report(const Matrix& path, int k) {
  return to_eigen(report_.jacobian(path.row(k), input_.problem.schedule[k].now));
}

Eigen::MatrixXd Jacobians::allowed_directions(const Matrix& path) {
  if (!input_.constrained || !reset_) {
    return Eigen::MatrixXd::Identity(model_.dimension(), model_.dimension());
  }
  return to_eigen(reset_->jacobian(path.row(0), input_.problem.schedule[0].now));
}

void absorb_rows(Eigen::MatrixXd& root, const Eigen::MatrixXd& rows) {
  const Eigen::Index size = root.cols();
  root.transposeInPlace();  // So that a rotation runs along memory.
  Eigen::VectorXd row(size);
  for (Eigen::Index r = 0; r < rows.rows(); ++r) {
    row = rows.row(r);
    for (Eigen::Index j = 0; j < size; ++j) {
      if (row[j] == 0) continue;
      const double length = std::hypot(root(j, j), row[j]);
      const double cosine = root(j, j) / length;
      const double sine = row[j] / length;
      for (Eigen::Index i = j; i < size; ++i) {
        const double kept = root(i, j);
        root(i, j) = cosine * kept + sine * row[i];
        row[i] = cosine * row[i] - sine * kept;
      }
    }
  }
  root.transposeInPlace();
}

}  // namespace kalmark::detail
