#include "recordings/logs/sketch.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace kalmark::detail {
namespace {

constexpr int most_runs = 5000;  // Enough to zoom into, in a page of a few megabytes.

/// Keeps whichever lies further from `centre`.
void keep_further(double& kept, double value, double centre = 0) {
  if (std::isnan(kept) || std::abs(value - centre) > std::abs(kept - centre)) kept = value;
}

/// Further from the run before, so that a curve shows both its peaks and its troughs.
void keep_extreme(Matrix& curves, int run, int curve, double value) {
  keep_further(curves[run][curve], value, run > 0 ? curves[run - 1][curve] : NAN);
}

/// In degrees, of R = Rz(yaw) Ry(pitch) Rx(roll).
std::array<double, 3> roll_pitch_yaw(std::span<const double> rotation_vector) {
  const double angle = std::hypot(rotation_vector[0], rotation_vector[1], rotation_vector[2]);
  const double scale = angle > 0 ? std::sin(angle / 2) / angle : 0;
  const double w = std::cos(angle / 2);
  const double x = scale * rotation_vector[0];
  const double y = scale * rotation_vector[1];
  const double z = scale * rotation_vector[2];
  constexpr double degrees = 180 / std::numbers::pi;
  return {degrees * std::atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
          degrees * std::asin(std::clamp(2 * (w * y - z * x), -1.0, 1.0)),
          degrees * std::atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))};
}

/// By their usual names.
std::vector<int> find_position(const Texts& states) {
  const auto place = [&](const std::string& name) {
    return static_cast<int>(std::ranges::find(states, name) - states.begin());
  };
  for (const auto& [x, y] : {std::pair{"position_x", "position_y"},
                             {"pos_x", "pos_y"},
                             {"p_x", "p_y"},
                             {"px", "py"},
                             {"x", "y"},
                             {"east", "north"},
                             {"r_x", "r_y"}}) {
    if (std::max(place(x), place(y)) < std::ssize(states)) return {place(x), place(y)};
  }
  return {};
}

/// The measurement that is this entry of the error itself, or -1.
int direct_channel(const SystemModel& model, int entry) {
  const auto part = std::ranges::find(model.space.parts(), entry, &Manifold::Part::first_error);
  const Program& program = model.observe.value;
  for (int c = 0; part != model.space.parts().end() && c < std::ssize(program.outputs); ++c) {
    const Node& node = program.code[program.outputs[c]];
    if (node.op == Op::state && node.value == part->first) return c;
  }
  return -1;
}

}  // namespace

Sketcher::Sketcher(const LogStudy& study, const FilterSetup& filter, Sketch& sketch)
    : sketch_(sketch),
      stride_((study.log.frames() + most_runs - 1) / most_runs),
      dimension_(filter.ideal.model->dimension()) {
  const SystemModel& model = *filter.ideal.model;
  const Texts states = estimated_states(filter);
  const int runs = (study.log.frames() + stride_ - 1) / stride_;
  const auto blank = [&](std::size_t curves) {
    return Matrix(runs, static_cast<int>(curves), NAN);
  };
  for (int run = 0; run < runs; ++run) sketch.times.push_back(study.log.times[run * stride_]);
  sketch.values = sketch.deviations = sketch.errors = blank(states.size());
  sketch.innovations = blank(study.scenario().channels.size());
  sketch.nis = sketch.dof = Numbers(runs);
  sketch.diagnostics = blank(filter.diagnostic_labels().size());
  for (const Manifold::Part& part : model.space.parts()) {
    if (part.kind == &rotation_state) sketch.rotations.push_back(part.first_error);
  }
  sketch.attitudes = blank(3 * sketch.rotations.size());
  sketch.position = find_position(states);
  if (!sketch.position.empty()) add_fixes(study, model);
}

void Sketcher::add_fixes(const LogStudy& study, const SystemModel& model) {
  const int x = direct_channel(model, sketch_.position[0]);
  const int y = direct_channel(model, sketch_.position[1]);
  if (x < 0 || y < 0) return;
  const auto inputs = static_cast<int>(study.scenario().log_columns.inputs.size());
  const Numbers xs = study.log.cells(inputs + x);
  const Numbers ys = study.log.cells(inputs + y);
  int last_run = -1;
  for (int k = 0; k < study.log.frames(); ++k) {
    if (!std::isnan(xs[k] + ys[k]) && std::exchange(last_run, k / stride_) != k / stride_)
      sketch_.fixes.push_back({xs[k], ys[k]});
  }
}

void Sketcher::add_estimate(const LogEstimate& estimate) {
  const int run = estimate.frame / stride_;
  for (int i = 0; i < sketch_.values.columns(); ++i) {
    keep_extreme(sketch_.values, run, i, estimate.values[i]);
    keep_further(sketch_.deviations[run][i], estimate.deviations[i]);
  }
  int curve = 0;
  for (const int first : sketch_.rotations) {
    for (const double angle : roll_pitch_yaw(estimate.values.subspan(first, 3)))
      keep_extreme(sketch_.attitudes, run, curve++, angle);
  }
  if (sketch_.position.empty() || std::exchange(last_path_run_, run) == run) return;
  const int x = sketch_.position[0];
  const int y = sketch_.position[1];
  const auto covariance = [&](int i, int j) { return estimate.covariance[i * dimension_ + j]; };
  sketch_.path.push_back({estimate.values[x], estimate.values[y], covariance(x, x),
                          covariance(x, y), covariance(y, y)});
}

void Sketcher::add_errors(const LogEstimate& estimate) {
  const int run = estimate.frame / stride_;
  for (int i = 0; i < sketch_.errors.columns(); ++i)
    keep_further(sketch_.errors[run][i], estimate.errors[i]);
  if (sketch_.position.empty()) return;
  const auto truth = [&](int axis) {
    return estimate.values[sketch_.position[axis]] - estimate.errors[sketch_.position[axis]];
  };
  if (!std::isnan(truth(0) + truth(1)) && std::exchange(last_true_run_, run) != run)
    sketch_.true_path.push_back({truth(0), truth(1)});
}

void Sketcher::add_innovations(int frame, const engine::Innovations& innovations) {
  const int run = frame / stride_;
  sketch_.nis[run] += innovations.nis;
  sketch_.dof[run] += innovations.dof;
  for (int c = 0; c < sketch_.innovations.columns(); ++c) {
    const double normalised = innovations.residuals[c] / std::sqrt(innovations.variances[c]);
    if (std::isfinite(normalised)) keep_further(sketch_.innovations[run][c], normalised);
  }
}

void Sketcher::add_diagnostics(int frame, const Numbers& values) {
  // The first of a run, as the modes' probabilities must keep their sum.
  double* const kept = sketch_.diagnostics[frame / stride_];
  if (!values.empty() && std::isnan(kept[0])) std::ranges::copy(values, kept);
}

}  // namespace kalmark::detail
