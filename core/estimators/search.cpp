#include "core/estimators/search.hpp"

#include <boost/random/normal_distribution.hpp>
#include <climits>

#include "core/estimators/memory.hpp"
#include "core/math/random.hpp"

namespace kalmark::detail {
namespace {

/// The final solution gets this many steps, unless a stage is given more.
constexpr int final_iterations = 30;
/// Two solutions are the same minimum where no state differs by more than half the deviation of a
/// difference of independent estimates. This is the square of that half.
constexpr double same_minimum = 0.25;

void swap_where(Mask<Lanes> mask, Lanes* a, Lanes* b, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    const Lanes kept = a[i];
    a[i] = mask ? b[i] : kept;
    b[i] = mask ? kept : b[i];
  }
}

void swap_where(Mask<Lanes> mask, Hypothesis& a, Hypothesis& b) {
  if (!any(mask)) return;
  swap_where(mask, a.path[0], b.path[0], std::size_t(a.frames) * a.path.columns());
  swap_where(mask, a.belief.mean.data(), b.belief.mean.data(), a.belief.mean.size());
  swap_where(mask, a.belief.covariance.data(), b.belief.covariance.data(),
             a.belief.covariance.size());
  swap_where(mask, &a.cost, &b.cost, 1);
}

/// NaN throughout, so that nothing of an earlier pack lingers in an empty place.
void kill(Mask<Lanes> mask, Hypothesis& hypothesis) {
  if (!any(mask)) return;
  const auto erase = [&](Lanes& value) { value = mask ? broadcast<Lanes>(NAN) : value; };
  std::for_each_n(hypothesis.path[0], std::size_t(hypothesis.frames) * hypothesis.path.columns(),
                  erase);
  std::ranges::for_each(hypothesis.belief.mean, erase);
  hypothesis.cost = mask ? broadcast<Lanes>(INFINITY) : hypothesis.cost;
}

}  // namespace

Search::Search(const Problem& problem, const SearchSettings& settings, int most_frames)
    : problem_(problem),
      model_(*problem.model),
      settings_(settings),
      space_(model_.space),
      solver_(problem, most_frames),
      survivors_(settings.survivors, Hypothesis(most_frames, model_.space)),
      previous_(survivors_),
      candidate_(most_frames, model_.space),
      scratch_(model_.size()) {
  for (const Function& ambiguity : model_.ambiguities) ambiguities_.emplace_back(ambiguity.value);
}

double Search::memory(const Problem& problem, const SearchSettings& settings, int most_frames) {
  const SystemModel& model = *problem.model;
  const double n = model.size();
  const double beliefs = 2 * settings.survivors + 2;
  return linearised_filter_memory(problem) + beliefs * n * n / 2 +
         most_frames *
             (model.transition.linearised_size() + model.observe.linearised_size() +
              model.observe.size * (n + 4) + (has_process_noise(problem.schedule) ? n * n / 2 : 0) +
              (2 * settings.survivors + 5) * n);
}

void Search::begin(const Measurements& z) {
  solver_.begin(z);
  frames_ = draws_ = 0;
  for (Hypothesis& hypothesis : survivors_) {
    hypothesis.frames = 0;
    kill(all_lanes<Lanes>(), hypothesis);
  }
  survivors_[0].belief = solver_.prior();
  survivors_[0].cost = Lanes{};
}

int Search::next_stage() const {
  const MeasuredFrames& measured = problem_.tuning.measured_frames;
  const int so_far = measured.among(frames_);
  if (so_far == 0) return measured.frames_holding(settings_.first_frames);
  const double grown = std::fmin(std::ceil(so_far * settings_.growth), INT_MAX);
  return measured.frames_holding(std::max(so_far + 1, static_cast<int>(grown)));
}

void Search::advance_to(int frames) {
  while (frames_ < frames) run_stage(std::min(next_stage(), frames));
}

const Belief<Lanes>& Search::converged_best(double widening) {
  candidate_.copy_where(all_lanes<Lanes>(), survivors_[0]);
  const int iterations = std::max(final_iterations, settings_.iterations);
  solver_.widen_prior(widening);
  unconverged_ = solver_.improve(frames_, iterations, candidate_);
  solver_.widen_prior(1);
  // A wider prior may be more than the covariance's digits can hold.
  if (const Mask<Lanes> broken = !is_number(candidate_.belief.variance(0));
      widening > 1 && any(broken)) {
    Hypothesis& plain = previous_[0];
    plain.copy_where(all_lanes<Lanes>(), survivors_[0]);
    const Mask<Lanes> unconverged = solver_.improve(frames_, iterations, plain);
    unconverged_ = broken ? unconverged : unconverged_;
    candidate_.copy_where(broken, plain);
  }
  return candidate_.belief;
}

void Search::run_stage(int frames) {
  survivors_.swap(previous_);
  for (Hypothesis& hypothesis : survivors_) {
    hypothesis.frames = frames;
    kill(all_lanes<Lanes>(), hypothesis);
  }
  for (Hypothesis& hypothesis : previous_) {
    if (frames_ == 0 || !any(is_number(hypothesis.path[0][0]))) continue;
    solver_.improve(frames, settings_.iterations, hypothesis);
    admit(hypothesis);
  }
  const int draws = frames_ == 0 ? settings_.starts : settings_.challengers;
  for (int i = 0; i < draws; ++i) try_draw(frames);
  for (Evaluator<Lanes>& ambiguity : ambiguities_) try_ambiguity(ambiguity, frames);
  frames_ = frames;
}

// The draws are the same in every trial and for every seed: they are part of the estimator. Each
// pair is mirrored about the guess (antithetic), which spreads few starts more evenly.
void Search::try_draw(int frames) {
  Stream stream(0, (draws_ + 1) / 2, Purpose::search_starts);
  const double sign = draws_ == 0 ? 0 : draws_ % 2 == 1 ? 1 : -1;
  ++draws_;
  for (int i = 0; i < model_.dimension(); ++i) {
    const double deviate = boost::random::normal_distribution<>()(stream);
    scratch_[i] = broadcast<Lanes>(sign * deviate);
  }
  problem_.prior.colour(scratch_.data());
  space_.retract(solver_.prior().mean.data(), scratch_.data(), scratch_.data());
  solver_.seed(scratch_.data(), frames, candidate_);
  solver_.improve(frames, settings_.iterations, candidate_);
  admit(candidate_);
}

void Search::try_ambiguity(Evaluator<Lanes>& ambiguity, int frames) {
  const Table<Lanes>& best = survivors_[0].path;
  for (int k = 0; k < frames; ++k) {
    ambiguity(best[k], best[k], problem_.schedule[k].now, candidate_.path[k]);
  }
  candidate_.frames = frames;
  solver_.improve(frames, settings_.iterations + 1, candidate_);
  admit(candidate_);
}

// Inserts it in order of cost, lane by lane. Of two that found the same minimum, the worse goes.
void Search::admit(Hypothesis& candidate) {
  kill(!is_finite(candidate.cost), candidate);
  for (Hypothesis& survivor : survivors_) {
    const Mask<Lanes> same = is_same(survivor, candidate);
    swap_where(candidate.cost < survivor.cost, survivor, candidate);
    kill(same, candidate);
  }
}

Mask<Lanes> Search::is_same(const Hypothesis& a, const Hypothesis& b) {
  space_.difference(a.belief.mean.data(), b.belief.mean.data(), scratch_.data());
  Mask<Lanes> same = all_lanes<Lanes>();
  for (int i = 0; i < model_.dimension(); ++i) {
    same = same && scratch_[i] * scratch_[i] <=
                       same_minimum * (a.belief.variance(i) + b.belief.variance(i));
  }
  return same;
}

}  // namespace kalmark::detail
