#include "montecarlo/simulation/simulator.hpp"

#include <boost/random/chi_squared_distribution.hpp>
#include <boost/random/uniform_01.hpp>
#include <numbers>

#include "core/simd/normal.hpp"
#include "montecarlo/simulation/draws.hpp"
#include "scenarios/truth/true_flow.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

double uniform(Stream& stream) { return boost::random::uniform_01<>()(stream); }

/// The width of a uniform distribution of unit variance.
constexpr double root_twelve = 2 * std::numbers::sqrt3;

}  // namespace

Matrix lane_of(const Table<Lanes>& table, int index) {
  Matrix result(table.rows(), table.columns());
  std::ranges::transform(table.cells(), result.cells().begin(),
                         [&](const Lanes& cell) { return cell[index]; });
  return result;
}

Simulator::Simulator(const Scenario& scenario)
    : scenario_(scenario),
      observe_(scenario.filters[0].tuned.model->observe),
      all_visible_(std::ranges::all_of(scenario.sensing.visibility.cells(),
                                       [](double chance) { return chance == 1; })),
      space_((scenario.random_truth ? *scenario.random_truth : scenario.filters[0].tuned)
                 .model->space),
      measurement_space_(scenario.filters[0].tuned.model->measurement_space()),
      channel_values_(observe_.size),
      deviates_(scenario.frames()),
      frame_noise_(observe_, scenario.sensing.noise),
      inputs_(scenario.frames(), static_cast<int>(scenario.inputs.size())),
      deviations_(scenario.frames(), scenario.sensing.noise.is_usual() ? 0 : observe_.size) {
  // A point keeps its noise when points or cameras are added: common random numbers for sweeps.
  for (const Channel& channel : scenario.channels) {
    stream_of_channel_.push_back(channel.point < 0
                                     ? static_cast<int>(stream_of_channel_.size())
                                     : ((channel.camera + 1) * limits::points + channel.point) * 3 +
                                           channel.axis);
  }
  if (const auto& truth = scenario.random_truth) {
    error_.resize(truth->model->dimension());
    if (scenario.true_motion) {
      flow_ = std::make_unique<TrueFlow<Lanes>>(*scenario.true_motion);
    } else {
      plant_.emplace(*truth->model, 1);
    }
    measure_.emplace(truth->model->observe.value);
    if (const auto& conditions = truth->model->conditions) conditions_.emplace(conditions->value);
    disturbances_ = {scenario.frames(), static_cast<int>(truth->model->inputs.size())};
    true_inputs_.emplace(scenario.true_inputs);
    input_values_.resize(2 * scenario.inputs.size());
    return;
  }
  const Matrix& path = *scenario.filters[0].true_states;
  std::vector<Lanes> row(path.columns());
  for (int k = 0; k < path.rows() && inputs_.columns() + deviations_.columns() > 0; ++k) {
    std::ranges::transform(path.row(k), row.begin(), broadcast<Lanes>);
    std::copy(row.end() - inputs_.columns(), row.end(), inputs_[k]);
    note_deviations(scenario.filters[0].tuned.schedule[k], row.data());
  }
}

Simulator::~Simulator() = default;

void Simulator::draw(std::int64_t first_trial, Table<Lanes>& states, Measurements& z) {
  first_trial_ = first_trial;
  if (scenario_.random_truth) {
    draw_truth(*scenario_.random_truth, states, z);
  } else {
    std::ranges::transform(scenario_.ideal_measurements.cells(), z.cells().begin(),
                           broadcast<Lanes>);
  }
  if (scenario_.sensing.kind == NoiseKind::quantisation) {
    quantise(z);
  } else if (scenario_.sensing.kind != NoiseKind::none) {
    set_rotations_aside(z);
    if (deviations_.empty()) {
      add_noise(z);
    } else {
      add_frame_noise(z);
    }
    turn_rotations_by_noise(z);
  }
  for (int c = 0; c < z.columns(); ++c) {
    const double turn = scenario_.channels[c].turn;
    for (int k = 0; turn > 0 && k < z.rows(); ++k) z[k][c] = math::wrap(z[k][c], turn);
  }
  if (!all_visible_) drop_missed_detections(z);
}

void Simulator::draw_truth(const Problem& truth, Table<Lanes>& states, Measurements& z) {
  if (!measure_) return;
  NormalLanes(scenario_.seed, first_trial_, Purpose::initial_state).fill(error_);
  NormalSupply process({scenario_.seed, first_trial_, Purpose::process_noise});
  truth.prior.colour(error_.data());
  std::ranges::transform(truth.prior.mean, states[0], broadcast<Lanes>);
  space_.retract(states[0], error_.data(), states[0]);
  draw_columns(Purpose::disturbance, disturbances_);
  draw_columns(Purpose::input_noise, inputs_);
  const Table<char>& held = scenario_.held_input_noise;
  for (int k = 1; k < held.rows(); ++k) {
    for (int i = 0; i < held.columns(); ++i)
      inputs_[k][i] = inputs_[held[k][i] != 0 ? k - 1 : k][i];
  }
  // A step is copied only for disturbances. A copy touches a reference count that threads share.
  const auto take = [&](const Step& step) {
    const int k = step.frame;
    if (k > 0) move(step, process, states);
    (*measure_)(states[k], states[k], step.now, z[k]);
    apply_conditions(step, states[k], z[k]);
    note_deviations(step, states[k]);
    if (inputs_.empty()) return;
    Scalars ahead = scalars_from(truth.schedule, k);
    ahead.inputs = step.now.inputs;
    give_inputs(k, ahead, states);
  };
  for (const Step& step : truth.schedule) {
    if (disturbances_.empty()) {
      take(step);
    } else {
      take(with_inputs(step, disturbances_));
    }
  }
}

void Simulator::move(const Step& step, NormalSupply& process, Table<Lanes>& states) {
  const Lanes* const from = states[step.frame - 1];
  if (flow_) {
    return flow_->advance(
        from, step.before, scenario_.true_motion->slices.in_step(step.interval->dt),
        [&](std::span<Lanes> deviates) {
          for (Lanes& deviate : deviates) deviate = process.next();
        },
        states[step.frame]);
  }
  if (!plant_) return;
  for (Lanes& deviate : std::span(error_).first(plant_->deviates(step))) deviate = process.next();
  plant_->move(step, step.before, 1, from, error_.data(), states[step.frame]);
}

void Simulator::draw_columns(Purpose purpose, Table<Lanes>& table) {
  for (int column = 0; column < table.columns(); ++column) {
    NormalLanes(scenario_.seed, first_trial_, purpose, column).fill(deviates_);
    for (int k = 0; k < table.rows(); ++k) table[k][column] = deviates_[k];
  }
}

// The frame's row of `inputs_` holds unit deviates until now.
void Simulator::give_inputs(int frame, const Scalars& scalars, Table<Lanes>& states) {
  if (!true_inputs_) return;
  const int count = inputs_.columns();
  (*true_inputs_)(states[frame], states[frame], scalars, input_values_.data());
  for (int i = 0; i < count; ++i) {
    states[frame][states.columns() - count + i] = input_values_[i];
    inputs_[frame][i] = input_values_[i] + input_values_[count + i] * inputs_[frame][i];
  }
}

void Simulator::apply_conditions(const Step& step, const Lanes* state, Lanes* z) {
  if (!conditions_) return;
  (*conditions_)(state, state, step.now, channel_values_.data());
  for (int c = 0; c < observe_.size; ++c)
    z[c] = channel_values_[c] != 0.0 ? z[c] : broadcast<Lanes>(NAN);
}

void Simulator::set_rotations_aside(Measurements& z) {
  if (std::ranges::none_of(scenario_.channels, &Channel::is_rotation)) return;
  noiseless_ = z;
  for (int c = 0; c < z.columns(); ++c) {
    for (int k = 0; scenario_.channels[c].is_rotation && k < z.rows(); ++k) z[k][c] = Lanes{};
  }
}

// Z = M Exp(v), where the rotation's channels hold v until now.
void Simulator::turn_rotations_by_noise(Measurements& z) {
  for (int k = 0; k < noiseless_.rows(); ++k) {
    measurement_space_.retract(noiseless_[k], z[k], channel_values_.data());
    for (int c = 0; c < z.columns(); ++c) {
      if (scenario_.channels[c].is_rotation) z[k][c] = channel_values_[c];
    }
  }
}

void Simulator::note_deviations(const Step& step, const Lanes* state) {
  if (deviations_.empty()) return;
  frame_noise_.evaluate(state, step.now);
  for (int c = 0; c < deviations_.columns(); ++c)
    deviations_[step.frame][c] = frame_noise_.deviation(c);
}

void Simulator::draw_deviates(int channel) {
  if (scenario_.sensing.kind == NoiseKind::uniform) {
    for (int trial = 0; trial < lane_count; ++trial) {
      Stream source = stream(trial, Purpose::measurement_noise, stream_of_channel_[channel]);
      for (Lanes& deviate : deviates_)
        set_lane(deviate, trial, (uniform(source) - 0.5) * root_twelve);
    }
  } else {
    NormalLanes(scenario_.seed, first_trial_, Purpose::measurement_noise,
                stream_of_channel_[channel])
        .fill(deviates_);
  }
  if (!scenario_.sensing.law.is_normal()) add_heavy_tails(channel);
}

// A normal deviate times sqrt((dof - 2) / chi-square) is Student's t with unit variance. That and
// outliers only scale the usual deviates, so a sweep over them has common random numbers.
void Simulator::add_heavy_tails(int channel) {
  const NoiseLaw& law = scenario_.sensing.law;
  for (int trial = 0; trial < lane_count; ++trial) {
    Stream tails = stream(trial, Purpose::heavy_tails, stream_of_channel_[channel]);
    Stream outliers = stream(trial, Purpose::outliers, stream_of_channel_[channel]);
    for (Lanes& deviate : deviates_) {
      double factor = uniform(outliers) < law.outlier_probability ? law.outlier_scale : 1;
      if (std::isfinite(law.dof))
        factor *=
            std::sqrt((law.dof - 2) / boost::random::chi_squared_distribution<>(law.dof)(tails));
      set_lane(deviate, trial, factor * lane(deviate, trial));
    }
  }
}

// z += diag(sigma) L e, with each frame's own sigmas, and L the correlation's lower root.
void Simulator::add_frame_noise(Measurements& z) {
  for (int h = 0; h < z.columns(); ++h) {
    draw_deviates(h);
    for (int c = h; c < z.columns(); ++c) {
      const double weight = scenario_.sensing.noise.correlation.root(c, h);
      for (int k = 0; weight != 0 && k < z.rows(); ++k)
        z[k][c] += weight * deviations_[k][c] * deviates_[k];
    }
  }
}

// z += L e, with L the lower root of a block's constant R.
void Simulator::add_noise(Measurements& z) {
  for (const JacobianBlock& block : observe_.blocks) {
    for (int h = 0; h < block.size; ++h) {
      draw_deviates(block.rows[h]);
      for (int g = h; g < block.size; ++g) {
        const double weight = scenario_.sensing.noise.root[block.rows[g]][h];
        for (int k = 0; weight != 0 && k < z.rows(); ++k)
          z[k][block.rows[g]] += weight * deviates_[k];
      }
    }
  }
}

// One grid per sensor and axis, shifted afresh in each trial; otherwise all trials would be alike.
void Simulator::quantise(Measurements& z) {
  for (const JacobianBlock& block : observe_.blocks) {
    for (int g = 0; g < block.size; ++g) {
      const int c = block.rows[g];
      const Channel& channel = scenario_.channels[c];
      const double grid = root_twelve * scenario_.sensing.noise.root[c][g];
      Lanes shift{};
      for (int trial = 0; trial < lane_count; ++trial) {
        Stream source = stream(trial, Purpose::measurement_noise,
                               channel.point < 0 ? c : (channel.camera + 1) * 3 + channel.axis);
        shift[trial] = uniform(source);
      }
      for (int k = 0; grid > 0 && k < z.rows(); ++k)
        z[k][c] = grid * (math::floor(z[k][c] / grid - shift + 0.5) + shift);
    }
  }
}

void Simulator::drop_missed_detections(Measurements& z) {
  for (int c = 0; c < z.columns(); ++c) {
    for (int trial = 0; trial < lane_count; ++trial) {
      // The axes of a point or a rotation share a stream, and so are seen together.
      Stream source =
          stream(trial, Purpose::detection, stream_of_channel_[c] - scenario_.channels[c].axis);
      for (int k = 0; k < z.rows(); ++k) {
        if (uniform(source) >= scenario_.sensing.visibility[k][c]) set_lane(z[k][c], trial, NAN);
      }
    }
  }
}

namespace engine {

std::vector<Matrix> draw_true_paths(const Scenario& scenario, int count) {
  Simulator simulator(scenario);
  Table<Lanes> states(scenario.frames(), scenario.filters[0].true_states->columns());
  Measurements z(scenario.frames(), static_cast<int>(scenario.channels.size()));
  std::vector<Matrix> paths;
  for (int trial = 0; trial < count; ++trial) {
    if (trial % lane_count == 0) simulator.draw(trial, states, z);
    paths.push_back(lane_of(states, trial % lane_count));
  }
  return paths;
}

Matrix draw_measurements(const Scenario& scenario, std::int64_t trial, Matrix* inputs) {
  Table<Lanes> states(scenario.frames(), scenario.filters[0].true_states->columns());
  Measurements z(scenario.frames(), static_cast<int>(scenario.channels.size()));
  Simulator simulator(scenario);
  simulator.draw(trial, states, z);
  if (inputs != nullptr) *inputs = lane_of(simulator.inputs(), 0);
  return lane_of(z, 0);
}

}  // namespace engine
}  // namespace kalmark::detail
