#include "montecarlo/scoring/scorer.hpp"

namespace kalmark::detail {
namespace {

constexpr double largest_error = 1e60;  // Its fourth power must stay finite.
constexpr double lost_beyond = 5;
/// An exact measurement leaves rounding error of the variances before it, which may be far larger.
constexpr double known_combination = 1e-8;

}  // namespace

Scorer::Scorer(const FilterSetup& setup, const Scoring& scoring, bool random_truth)
    : model_(*setup.tuned.model),
      setup_(setup),
      scoring_(scoring),
      report_(model_.report.linearised),
      report_value_(model_.report.value),
      reference_(model_.size()),
      truth_(model_.report.size),
      linearised_(model_.report.linearised_size()),
      bordered_(triangle(static_cast<int>(scoring.consistency.size()) + 1)),
      factor_(static_cast<int>(scoring.consistency.size()) + 1,
              setup.tuned.noise.exact ? known_combination : null_pivot) {
  for (const Lanes& entry : bordered_) entries_.push_back(&entry);
  const Program& program = model_.report.linearised;
  for (const JacobianBlock& row : model_.report.blocks) {
    const bool is_state =
        row.columns.size() == 1 && program.code[program.outputs[row.offset]] == Node{.value = 1};
    own_variance_.push_back(is_state ? symmetric_index(row.columns[0], row.columns[0]) : -1);
  }
  const auto columns = [&](int q) -> const auto& { return model_.report.blocks[q].columns; };
  if (std::ranges::all_of(scoring.consistency, [&](int q) { return columns(q).size() == 1; })) {
    for (std::size_t a = 0; a < scoring.consistency.size(); ++a) {
      for (const int b : std::span(scoring.consistency).first(a + 1))
        gathered_.push_back(symmetric_index(columns(scoring.consistency[a])[0], columns(b)[0]));
    }
  }
  if (random_truth) return;
  Matrix fixed(setup.true_states->rows(), model_.report.size);
  for (const Step& step : setup.tuned.schedule) {
    std::ranges::transform(std::span(truth(step), truth_.size()), fixed[step.frame],
                           [](Lanes value) { return value[0]; });
  }
  fixed_truth_ = std::move(fixed);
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

Lanes Scorer::covariance(const JacobianBlock& a, const JacobianBlock& b, const Lanes* p) const {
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

// The errors border their covariance, with a zero in the corner. The last pivot is then -NEES.
Innovation<Lanes> Scorer::nees(const PackErrors::Cell* cells, const Lanes* p) {
  const std::vector<JacobianBlock>& rows = model_.report.blocks;
  const int* const chosen = scoring_.consistency.data();
  const int count = static_cast<int>(scoring_.consistency.size());
  Lanes* entry = bordered_.data();
  if (!gathered_.empty()) {
    if (entries_[0] != p + gathered_[0])
      std::ranges::transform(gathered_, entries_.begin(), [&](int index) { return p + index; });
    entry += gathered_.size();
  }
  for (int a = 0; gathered_.empty() && a < count; ++a) {
    for (int b = 0; b < a; ++b) *entry++ = covariance(rows[chosen[a]], rows[chosen[b]], p);
    *entry++ = cells[chosen[a]].variance;
  }
  for (const int q : scoring_.consistency) {
    // Dividing the error by the slope is cheaper than multiplying the covariance by it.
    *entry++ = gathered_.empty() || own_variance_[q] >= 0
                   ? cells[q].error
                   : cells[q].error / linearised_[rows[q].offset];
  }
  factor_.factor(entries_.data());
  Innovation<Lanes> result{.nis = -factor_.pivot(count)};
  for (int a = 0; a < count; ++a)
    result.dof = factor_.inverse(a) > 0.0 ? result.dof + 1 : result.dof;
  return result;
}

void Scorer::score(const Step& step, const Belief<Lanes>& belief,
                   const Innovation<Lanes>& innovation) {
  const Lanes* const p = belief.covariance.data();
  const Lanes* const true_values = truth(step);
  report_(belief.mean.data(), true_state(step.frame), step.now, linearised_.data());
  const std::vector<JacobianBlock>& rows = model_.report.blocks;
  PackErrors::Cell* const cells = record_->cells[step.frame];
  const int count = model_.report.size;
  Lanes total{};
  for (int q = 0; q < count; ++q) {
    Lanes error = linearised_[q] - true_values[q];
    if (model_.quantities[q].angle) error = math::wrap(error);
    const Lanes variance =
        own_variance_[q] >= 0 ? p[own_variance_[q]] : covariance(rows[q], rows[q], p);
    cells[q] = {error, variance};
    total += magnitude(error) + variance * 0.0;
  }
  if (any(health_.alive() && !(total < largest_error))) [[unlikely]] {
    health_.enter_frame(step.frame);
    for (int q = 0; q < count; ++q)
      health_.require(magnitude(cells[q].error) + cells[q].variance * 0.0 < largest_error,
                      Cause::error_not_finite, q);
  }
  record_->consistency[step.frame] = {nees(cells, p), innovation};
}

Mask<Lanes> Scorer::off_track() const {
  const int last = record_->cells.rows() - 1;
  Mask<Lanes> off{};
  for (const int q : scoring_.consistency) {
    const PackErrors::Cell& cell = record_->cells[last][q];
    const double bound = std::fmax(scoring_.bound.deviation[last][q], 1e-12);
    const Lanes squared = cell.error * cell.error * (1 / (lost_beyond * lost_beyond));
    off = off || (squared > bound * bound && squared > cell.variance);
  }
  return off;
}

}  // namespace kalmark::detail
