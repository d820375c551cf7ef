#include "montecarlo/lanes/scorer.hpp"

namespace kalmark::detail {
namespace {

constexpr double largest_error = 1e60;  // Its fourth power must stay finite.
constexpr double lost_beyond = 5;

}  // namespace

Scorer::Scorer(const Contender& contender, const Scoring& scoring, bool random_truth)
    : model_(*contender.tuned.model),
      contender_(contender),
      scoring_(scoring),
      report_(model_.report.linearised),
      report_value_(model_.report.value),
      reference_(model_.size()),
      truth_(model_.report.size),
      linearised_(model_.report.linearised_size()),
      errors_(scoring.consistency.size()),
      covariance_(triangle(static_cast<int>(errors_.size()))),
      factor_(static_cast<int>(errors_.size())) {
  for (const int q : scoring.consistency) {
    const std::vector<int>& columns = model_.report.blocks[q].columns;
    if (columns.size() == 1) sole_state_.push_back(columns[0]);
  }
  if (sole_state_.size() < errors_.size()) sole_state_.clear();
  if (random_truth) return;
  Matrix fixed(contender.true_states->rows(), model_.report.size);
  for (const Step& step : contender.tuned.schedule) {
    std::ranges::transform(std::span(truth(step), truth_.size()), fixed[step.frame],
                           [](Lanes value) { return value[0]; });
  }
  fixed_truth_ = std::move(fixed);
}

void Scorer::begin(const Table<Lanes>* true_states, BatchRecord& record) {
  true_states_ = true_states;
  record_ = &record;
  health_.revive();
}

const Lanes* Scorer::true_state(int frame) {
  if (true_states_ != nullptr) return (*true_states_)[frame];
  std::ranges::transform(contender_.true_states->row(frame), reference_.begin(), broadcast<Lanes>);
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

Lanes Scorer::covariance(const Block& a, const Block& b, const Lanes* p) const {
  Lanes sum{};
  const Lanes* left = linearised_.data() + a.offset;
  for (const int i : a.columns) {
    Lanes row{};
    const Lanes* right = linearised_.data() + b.offset;
    for (const int j : b.columns) row += *right++ * p[symmetric_index(i, j)];
    sum += *left++ * row;
  }
  return sum;
}

void Scorer::score(const Step& step, const Belief<Lanes>& belief,
                   const Innovation<Lanes>& innovation) {
  const Lanes* const p = belief.covariance.data();
  const Lanes* const true_values = truth(step);
  report_(belief.mean.data(), true_state(step.frame), step.now, linearised_.data());
  const std::vector<Block>& rows = model_.report.blocks;
  BatchRecord::Cell* const cells = record_->cells[step.frame];
  for (int q = 0; q < model_.report.size; ++q) {
    const Lanes error = linearised_[q] - true_values[q];
    cells[q] = {model_.quantities[q].angle ? math::wrap(error) : error,
                covariance(rows[q], rows[q], p)};
  }
  health_.enter_frame(step.frame);
  health_.require_each(model_.report.size, Cause::error_not_finite, [&](int q) {
    return magnitude(cells[q].error) + cells[q].variance * 0.0 < largest_error;
  });

  const int* const chosen = scoring_.consistency.data();
  const int count = static_cast<int>(errors_.size());
  Lanes* entry = covariance_.data();
  for (int a = 0; a < count; ++a) {
    errors_[a] = cells[chosen[a]].error;
    if (sole_state_.empty()) {
      for (int b = 0; b < a; ++b) *entry++ = covariance(rows[chosen[a]], rows[chosen[b]], p);
      *entry++ = cells[chosen[a]].variance;
    } else {
      // Dividing the error by the slope is cheaper than multiplying the covariance by it.
      errors_[a] /= linearised_[rows[chosen[a]].offset];
      for (int b = 0; b <= a; ++b) *entry++ = p[symmetric_index(sole_state_[a], sole_state_[b])];
    }
  }
  factor_.factor(covariance_.data());
  Innovation<Lanes> estimate{.nis = factor_.forward(errors_.data())};
  for (int a = 0; a < count; ++a)
    estimate.dof += factor_.inverse(a) > 0.0 ? broadcast<Lanes>(1) : Lanes{};
  record_->consistency[step.frame] = {estimate, innovation};
}

Mask<Lanes> Scorer::off_track() const {
  const int last = record_->cells.rows() - 1;
  Mask<Lanes> off{};
  for (const int q : scoring_.consistency) {
    const BatchRecord::Cell& cell = record_->cells[last][q];
    const double bound = std::fmax(scoring_.bound.deviation[last][q], 1e-12);
    const Lanes squared = cell.error * cell.error * (1 / (lost_beyond * lost_beyond));
    off = off || (squared > bound * bound && squared > cell.variance);
  }
  return off;
}

}  // namespace kalmark::detail
