#include "montecarlo/scoring/scorer.hpp"

namespace kalmark::detail {
namespace {

constexpr double largest_error = 1e60;  // Its fourth power must stay finite.
/// An exact measurement leaves rounding error of the variances before it, which may be far larger.
constexpr double known_combination = 1e-8;

constexpr double rounding_share = 1e-6;  // Of a quantity's size, as for its NEES.

/// The greatest of each column. One that stays at zero, as a rotation's error does, has the size 1.
std::vector<double> sizes_of(const Matrix& values) {
  constexpr double zero = 1e-12;
  std::vector<double> sizes(values.columns());
  for (int q = 0; q < values.columns(); ++q) {
    for (int k = 0; k < values.rows(); ++k) sizes[q] = std::fmax(sizes[q], std::abs(values[k][q]));
    if (sizes[q] < zero) sizes[q] = 1;
  }
  return sizes;
}

/// Whether the filter is invariant, and the truth has the attitude that its error needs.
bool has_true_group(const FilterSetup& setup) {
  const std::optional<LieGroup>& group = setup.tuned.model->space.group();
  return group && (setup.true_places.empty() || setup.true_places[group->attitude.first] >= 0);
}

}  // namespace

Scorer::Scorer(const FilterSetup& setup, const Scoring& scoring, bool random_truth)
    : model_(*setup.tuned.model),
      setup_(setup),
      report_value_(model_.report.value),
      reference_(model_.size()),
      truth_(model_.report.size) {
  // A random truth's is its centre.
  Matrix fixed(setup.true_states->rows(), model_.report.size);
  for (const Step& step : setup.tuned.schedule) {
    std::ranges::transform(std::span(truth(step), truth_.size()), fixed[step.frame],
                           [](Lanes value) { return value[0]; });
  }
  const ScoredModel scored{model_,
                           scoring.consistency,
                           scoring.known,
                           scoring.unresolved,
                           setup.tuned.noise.exact ? known_combination : null_pivot,
                           sizes_of(fixed),
                           has_true_group(setup)};
  for (const int q : scoring.consistency)
    loss_units_.emplace_back(
        q, std::fmax(scoring.bound.larger(fixed.rows() - 1, q), least_loss_bound));
  for (const int q : scoring.unresolved)
    loss_units_.emplace_back(q, rounding_share * scored.sizes[q]);
  kernel_ = compile_score(target_for<Lanes>, scored);
  if (!kernel_) general_ = std::make_unique<FrameScore<Lanes>>(scored);
  if (!random_truth) fixed_truth_ = std::move(fixed);
}

void Scorer::begin(const Table<Lanes>* true_states, PackErrors& record) {
  true_states_ = true_states;
  record_ = &record;
  health_.revive();
}

const Lanes* Scorer::true_state(int frame) {
  const std::vector<int>& places = setup_.true_places;
  if (true_states_ != nullptr && places.empty()) return (*true_states_)[frame];
  for (int i = 0; i < model_.size(); ++i) {
    const int place = places.empty() ? i : places[i];
    if (place < 0) continue;
    reference_[i] = true_states_ != nullptr ? (*true_states_)[frame][place]
                                            : broadcast<Lanes>((*setup_.true_states)[frame][place]);
  }
  return reference_.data();
}

const Lanes* Scorer::truth(const Step& step) {
  if (fixed_truth_.empty()) {
    const Lanes* const state = true_state(step.frame);
    report_value_(state, state, step.now, truth_.data());
  } else {
    std::ranges::transform(fixed_truth_.row(step.frame), truth_.begin(), broadcast<Lanes>);
  }
  return truth_.data();
}

void Scorer::score(const Step& step, const Belief<Lanes>& belief,
                   const Innovation<Lanes>& innovation) {
  using Totals = FrameScore<Lanes>::Totals;
  const Lanes* const mean = belief.mean.data();
  const Lanes* const p = belief.covariance.data();
  const Lanes* const true_values = truth(step);
  const Lanes* const state = true_state(step.frame);
  PackErrors::Cell* const cells = record_->cells[step.frame];
  auto* const numbers = reinterpret_cast<Lanes*>(cells);
  Lanes totals[Totals::count];
  if (kernel_) {
    kernel_(step.now, mean, p, state, true_values, numbers, totals);
  } else {
    general_->compute(step.now, mean, p, state, true_values, numbers, totals);
  }
  // Times zero, a variance adds nothing if it is finite, and NaN otherwise.
  const Lanes total = totals[Totals::errors] + totals[Totals::variances] * 0.0;
  if (any(health_.alive() && !(total < largest_error))) [[unlikely]] {
    health_.enter_frame(step.frame);
    for (int q = 0; q < model_.report.size; ++q)
      health_.require(magnitude(cells[q].error) + cells[q].variance * 0.0 < largest_error,
                      Cause::error_not_finite, q);
  }
  record_->consistency[step.frame] = {{totals[Totals::nees], totals[Totals::dof]}, innovation};
}

Mask<Lanes> Scorer::off_track() const {
  const int last = record_->cells.rows() - 1;
  Mask<Lanes> off{};
  for (const auto& [q, bound] : loss_units_) {
    const PackErrors::Cell& cell = record_->cells[last][q];
    const Lanes squared = cell.error * cell.error * (1 / (lost_beyond * lost_beyond));
    off = off || (squared > bound * bound && squared > cell.variance);
  }
  return off;
}

}  // namespace kalmark::detail
