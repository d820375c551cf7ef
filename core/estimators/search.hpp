#pragma once

// The search for the batch problem's best minimum: a beam search from several starts, which keeps
// the best few distinct solutions of ever more frames. See `SearchSettings`.

#include "core/estimators/gauss_newton.hpp"

namespace kalmark::detail {

class Search {
 public:
  Search(const Problem& problem, const SearchSettings& settings, int most_frames);

  /// How many `Lanes` such a search takes.
  static double memory(const Problem& problem, const SearchSettings& settings, int most_frames);

  void begin(const Measurements& z);
  /// The number of frames in the next stage.
  int next_stage() const;
  /// Runs the stages up to one of exactly `frames` frames.
  void advance_to(int frames);
  /// The best hypothesis, iterated until it settles, with the prior's variances times `widening`.
  const Belief<Lanes>& converged_best(double widening);
  /// The lanes in which that did not settle.
  Mask<Lanes> unconverged() const { return unconverged_; }

  /// Best first, as of the last stage. Before the first, only the prior is alive.
  std::span<Hypothesis> hypotheses() { return survivors_; }
  GaussNewton& solver() { return solver_; }

 private:
  void run_stage(int frames);
  void try_draw(int frames);
  void try_ambiguity(Evaluator<Lanes>& ambiguity, int frames);
  void admit(Hypothesis& candidate);
  Mask<Lanes> is_same(const Hypothesis& a, const Hypothesis& b);

  const Problem& problem_;
  const SystemModel& model_;
  SearchSettings settings_;
  ManifoldArithmetic<Lanes> space_;
  GaussNewton solver_;
  std::vector<Evaluator<Lanes>> ambiguities_;
  std::vector<Hypothesis> survivors_;
  std::vector<Hypothesis> previous_;
  Hypothesis candidate_;
  std::vector<Lanes> scratch_;
  Mask<Lanes> unconverged_{};
  int frames_ = 0;
  int draws_ = 0;
};

}  // namespace kalmark::detail
