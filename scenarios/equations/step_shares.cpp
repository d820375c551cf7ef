#include "scenarios/equations/step_shares.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace kalmark::detail {
namespace {

/// A longer interval between inputs, in nominal steps, is several steps and not one that is split.
constexpr double longest_split_step = 1.5;
/// Without a `dt`, inputs set the pace unless there are more frames than this to each sample.
constexpr std::size_t most_frames_per_sample = 4;

/// The times of the frames that have a cell.
Numbers sample_times(std::span<const double> times, std::span<const double> cells) {
  Numbers samples;
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (!std::isnan(cells[k])) samples.push_back(times[k]);
  }
  return samples;
}

/// Per frame, the share that the step from it has of the interval between two samples, or between a
/// sample and an end of the log. It is 1 in an interval over `longest`, and for a step of no
/// length.
Numbers shares_between(std::span<const double> times, const Numbers& samples, double longest) {
  Numbers shares(times.size(), 1);
  auto next = samples.begin();
  for (std::size_t k = 0; k + 1 < times.size(); ++k) {
    while (next != samples.end() && *next <= times[k]) ++next;
    const double interval = (next != samples.end() ? *next : times.back()) -
                            (next != samples.begin() ? next[-1] : times.front());
    if (times[k + 1] > times[k] && interval <= longest)
      shares[k] = (times[k + 1] - times[k]) / interval;
  }
  return shares;
}

LookupTable::Shared table_unless_whole(Numbers shares) {
  return std::ranges::min(shares) == 1 ? nullptr : table_by_frame(std::move(shares));
}

/// Tells what a model's formulas read.
class Dependencies {
 public:
  explicit Dependencies(const Equations& equations)
      : at{graph_.inputs(Op::state, equations.space().size()),
           graph_.inputs(Op::input, static_cast<int>(equations.inputs.size())),
           graph_.inputs(Op::reference, static_cast<int>(equations.disturbances.size())),
           graph_.input(Op::clock, ClockIndex::t),
           graph_.input(Op::clock, ClockIndex::dt),
           graph_.input(Op::clock, ClockIndex::k)} {}

  bool reads(const Expr& formula, const Expr& leaf) {
    const int id = graph_.id(leaf);
    return std::ranges::count(graph_.reachable({&formula, 1}), id) > 0;
  }
  std::vector<bool> read_dt(const Formulas& formulas) {
    std::vector<bool> found;
    for (const Expr& formula : formulas(at)) found.push_back(reads(formula, at.dt));
    return found;
  }

 private:
  Graph graph_;

 public:
  const Operands at;
};

/// A factor on a deviation: the share to this power.
struct ShareFactor {
  LookupTable::Shared shares{};
  double power = 0;
};

Formulas formulas_of(std::vector<ShareFactor> factors) {
  return [factors = std::move(factors)](const Operands& at) {
    Exprs values;
    for (const auto& [shares, power] : factors) {
      const Expr root = shares && power != 0 ? sqrt((*shares)(at.k)) : 1;
      values.push_back(power < 0 ? 1 / root : root);
    }
    return values;
  };
}

/// Variances per step, each times the share unless it `stays`.
Formulas shared_variances(Formulas variances, LookupTable::Shared shares, std::vector<bool> stays) {
  return [variances = std::move(variances), shares = std::move(shares),
          stays = std::move(stays)](const Operands& at) {
    Exprs values = variances(at);
    for (std::size_t i = 0; i < values.size(); ++i) values[i] *= stays[i] ? 1 : (*shares)(at.k);
    return values;
  };
}

/// Noise that is written with dt is shared already.
void share_noise_per_step(const LookupTable::Shared& shares, Dependencies& dependencies,
                          Equations& equations) {
  const auto reals = std::ranges::count_if(
      equations.states, [](const Equations::Part& part) { return part.kind != &rotation_state; });
  for (Laws* laws : {&equations.believed, &equations.truth}) {
    std::vector<bool> stays = dependencies.read_dt(laws->process_noise);
    std::fill(stays.begin() + reals, stays.end(), true);  // A rotation's is a density.
    laws->process_noise = shared_variances(laws->process_noise, shares, stays);
  }
  const std::vector<bool> entries = dependencies.read_dt(equations.process_covariance);
  equations.process_covariance =
      shared_variances(equations.process_covariance, shares,
                       std::vector(entries.size(), std::ranges::count(entries, true) > 0));
}

}  // namespace

Numbers input_values(std::span<const double> times, std::span<const double> cells,
                     bool is_increment) {
  Numbers values(times.size());
  if (!is_increment) {
    const auto first = std::ranges::find_if(cells, [](double cell) { return !std::isnan(cell); });
    double held = first != cells.end() ? *first : 0;
    for (std::size_t k = 0; k < times.size(); ++k)
      values[k] = held = std::isnan(cells[k]) ? held : cells[k];
    return values;
  }
  // Cells of one time end one interval. One at the first frame's time is of motion before the log.
  std::size_t start = 0;
  std::size_t end = 0;
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (std::isnan(cells[k])) continue;
    if (times[k] > times[end]) start = std::exchange(end, k);
    for (std::size_t j = start; j < end; ++j)
      values[j] += cells[k] * ((times[j + 1] - times[j]) / (times[end] - times[start]));
  }
  return values;
}

LookupTable::Shared table_by_frame(Numbers values) {
  values.push_back(values.back());  // So that each frame begins a piece, and has its value exactly.
  Numbers frames(values.size());
  std::iota(frames.begin(), frames.end(), 0);
  return LookupTable::linear(frames, values);
}

double median_interval(std::span<const double> times, double otherwise) {
  Numbers intervals;
  for (std::size_t k = 1; k < times.size(); ++k) {
    if (times[k] > times[k - 1]) intervals.push_back(times[k] - times[k - 1]);
  }
  if (intervals.empty()) return otherwise;
  std::ranges::nth_element(intervals, intervals.begin() + std::ssize(intervals) / 2);
  return intervals[intervals.size() / 2];
}

StepShares find_step_shares(std::span<const double> times, const std::vector<Signal>& inputs,
                            const std::function<Numbers(int)>& cells_of, std::optional<double> dt) {
  StepShares shares;
  Numbers of_any(inputs.empty() ? 0 : times.size(), NAN);
  for (int i = 0; i < std::ssize(inputs); ++i) {
    const Numbers cells = cells_of(i);
    std::ranges::transform(of_any, cells, of_any.begin(),
                           [](double a, double b) { return std::fmax(a, b); });
    shares.inputs.push_back(
        table_unless_whole(shares_between(times, sample_times(times, cells), INFINITY)));
    shares.are_increments.push_back(inputs[i].is_increment);
  }
  const Numbers samples = inputs.empty() ? Numbers() : sample_times(times, of_any);
  const bool has_increments = std::ranges::count(shares.are_increments, true) > 0;
  const bool inputs_set_pace =
      has_increments || most_frames_per_sample * samples.size() >= times.size();
  const double of_frames = median_interval(times, 1);
  // To six digits, as a scenario will give it.
  shares.nominal_dt = dt.value_or(std::stod(
      fmt::format("{:.6g}", inputs_set_pace ? median_interval(samples, of_frames) : of_frames)));
  if (!inputs.empty())
    shares.step = table_unless_whole(shares_between(
        times, samples, has_increments ? INFINITY : longest_split_step * shares.nominal_dt));
  return shares;
}

bool has_divisible_steps(const Equations& equations, const std::vector<bool>& are_increments) {
  return equations.is_continuous || std::ranges::count(are_increments, true) > 0 ||
         std::ranges::count(Dependencies(equations).read_dt(equations.believed.plant), true) > 0;
}

void share_steps(const StepShares& shares, Equations& equations) {
  const bool is_split =
      shares.step || std::ranges::count(shares.inputs, nullptr) < std::ssize(shares.inputs);
  if (!is_split || !has_divisible_steps(equations, shares.are_increments)) return;
  Dependencies dependencies(equations);
  const Operands& at = dependencies.at;
  const Exprs plant = equations.believed.plant(at);
  const auto grows_with_dt = [&](const Expr& source) {
    return equations.is_continuous || std::ranges::any_of(plant, [&](const Expr& row) {
             return dependencies.reads(row, source) && dependencies.reads(row, at.dt);
           });
  };
  // A sigma that is written with dt is a density, and needs no factor.
  std::vector<ShareFactor> factors;
  for (const bool is_density : dependencies.read_dt(equations.disturbance_sigmas))
    factors.push_back({shares.step, is_density                                       ? 0
                                    : grows_with_dt(at.disturbances[factors.size()]) ? -0.5
                                                                                     : 0.5});
  const std::vector<bool> densities = dependencies.read_dt(equations.input_sigmas);
  for (std::size_t i = 0; i < densities.size(); ++i)
    factors.push_back({shares.inputs[i], densities[i]                  ? 0
                                         : shares.are_increments[i]    ? 0.5
                                         : grows_with_dt(at.inputs[i]) ? -0.5
                                                                       : 0});
  equations.step_factors = formulas_of(std::move(factors));
  if (shares.step && !equations.is_continuous)
    share_noise_per_step(shares.step, dependencies, equations);
}

}  // namespace kalmark::detail
