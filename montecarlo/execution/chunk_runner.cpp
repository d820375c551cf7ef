#include <chrono>
#include <ctime>

#include "montecarlo/execution/chunk_runner.hpp"
#include "montecarlo/scoring/reduction.hpp"
#include "montecarlo/simulation/associator.hpp"
#include "montecarlo/simulation/simulator.hpp"
#include "support/float_mode.hpp"

namespace kalmark::detail::engine {
namespace {

using Clock = std::chrono::steady_clock;

/// Of this thread, so that other work on the machine is not charged to a filter.
double processor_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return double(now.tv_sec) + 1e-9 * double(now.tv_nsec);
}

/// Runs one setup on pack after pack.
class FilterRunner final : private Listener {
 public:
  FilterRunner(const Plan& plan, std::size_t index)
      : scenario_(plan.scenario),
        setup_(scenario_.filters[index]),
        estimator_(make_estimator(setup_)),
        scorer_(setup_, plan.scorings[index], scenario_.random_truth.has_value()),
        observe_(setup_.tuned.model->observe.value),
        diagnostics_(scenario_.frames(), static_cast<int>(setup_.diagnostic_labels().size())) {
    if (!scenario_.sensing.labelling.enabled) return;
    associator_ = std::make_unique<Associator>(plan, setup_.tuned);
    // An estimator without a prediction of its own takes the labels that an IEKF gave.
    if (setup_.kind.recursive) return;
    labelling_setup_ = {"", estimator_kind("iekf"), {}, setup_.tuned, setup_.ideal};
    labelling_filter_ = make_estimator(labelling_setup_);
  }

  struct Job {
    TrialPack pack;
    int trials = 0;
    const Table<Lanes>* true_states = nullptr;
    bool timed = false;
    std::span<SavedTrial> saved;  ///< The first lanes' trials.
  };

  void run(const Job& job, PackErrors& record, FilterSums& sums) {
    job_ = &job;
    sums_ = &sums;
    scorer_.begin(job.true_states, record);
    if (!job.saved.empty())
      fitted_ = Table<Lanes>(scenario_.frames(), job.pack.z.columns(), broadcast<Lanes>(NAN));
    if (associator_) labelled_ = job.pack.z;
    const TrialPack seen{associator_ ? labelled_ : job.pack.z, job.pack.seed, job.pack.first_trial,
                         job.pack.inputs, job.trials};
    const double began = job.timed ? processor_seconds() : 0;
    scoring_time_ = {};
    labelling_ = labelling_filter_ != nullptr;
    if (labelling_) labelling_filter_->run(seen, *this);
    labelling_ = false;
    const Health<Lanes> health = estimator_->run(seen, *this);
    if (job.timed) {
      const double all = processor_seconds() - began;
      const double scoring = std::chrono::duration<double>(scoring_time_).count();
      sums.timed_seconds += scoring < all ? all - scoring : all;
      // A user's filter leaves out the lanes that hold no trial.
      sums.timed_frames += double(setup_.custom ? job.trials : lane_count) * scenario_.frames();
    }
    classify(health, record);
  }

 private:
  void predicted(const Step& step, const Belief<Lanes>& belief) override {
    if (associator_)
      associator_->label(job_->pack, job_->trials, step, belief, labelled_[step.frame], *sums_);
  }

  void estimated(const Step& step, const Belief<Lanes>& belief,
                 const Innovation<Lanes>& innovation) override {
    if (labelling_) return;
    const Clock::time_point began = job_->timed ? Clock::now() : Clock::time_point();
    scorer_.score(step, belief, innovation);
    if (!job_->saved.empty())
      observe_(belief.mean.data(), belief.mean.data(), step.now, fitted_[step.frame]);
    if (!job_->timed) return;
    // Scoring is the same work in each frame, so a far longer one was interrupted.
    constexpr int interrupted_beyond = 5;
    const Clock::duration took = Clock::now() - began;
    quickest_scoring_ = std::min(quickest_scoring_, took);
    scoring_time_ += took < interrupted_beyond * quickest_scoring_ ? took : quickest_scoring_;
  }

  void diagnosed(const Step& step, std::span<const Lanes> values) override {
    std::ranges::copy(values, diagnostics_[step.frame]);
  }

  void classify(const Health<Lanes>& health, PackErrors& record) {
    const Mask<Lanes> finished =
        lane_numbers() < double(job_->trials) && health.alive() && scorer_.health().alive();
    record.lost = finished && scorer_.off_track();
    record.kept = finished && !record.lost;
    for (std::size_t i = 0; i < diagnostics_.cells().size(); ++i)
      sums_->diagnostics.cells()[i] += sum_of_lanes(finished ? diagnostics_.cells()[i] : Lanes{});
    for (int i = 0; i < job_->trials; ++i) {
      const Failure failure =
          lane(health.alive(), i) ? scorer_.health().failure(i) : health.failure(i);
      if (failure.cause != Cause::none) {
        merge_failure(sums_->failures, {failure.cause, failure.index, failure.frame, failure.frame,
                                        1, job_->pack.first_trial + i});
      }
      sums_->unconverged += lane(finished && health.unconverged(), i) ? 1 : 0;
      if (i < std::ssize(job_->saved)) job_->saved[i].estimates.push_back(save(record, i, failure));
    }
  }

  SavedEstimate save(const PackErrors& record, int trial, const Failure& failure) {
    const Matrix blank(scenario_.frames(), setup_.tuned.model->report.size, NAN);
    SavedEstimate saved{
        blank, blank, blank, lane_of(fitted_, trial), failure, lane(record.lost, trial)};
    for (const Step& step : setup_.tuned.schedule) {
      const int k = step.frame;
      const Lanes* const truth = scorer_.truth(step);
      const bool estimated = !std::isnan(saved.fitted[k][0]);
      for (int q = 0; q < blank.columns(); ++q) {
        saved.truth[k][q] = truth[q][trial];
        if (!estimated) continue;
        saved.error[k][q] = record.cells[k][q].error[trial];
        saved.deviation[k][q] = std::sqrt(std::max(record.cells[k][q].variance[trial], 0.0));
      }
    }
    return saved;
  }

  const Scenario& scenario_;
  const FilterSetup& setup_;
  std::unique_ptr<Estimator> estimator_;
  Scorer scorer_;
  Evaluator<Lanes> observe_;
  Table<Lanes> diagnostics_;
  std::unique_ptr<Associator> associator_;
  EstimatorSetup labelling_setup_;
  std::unique_ptr<Estimator> labelling_filter_;
  Measurements labelled_;
  Table<Lanes> fitted_;
  const Job* job_ = nullptr;
  FilterSums* sums_ = nullptr;
  bool labelling_ = false;
  Clock::duration scoring_time_{};
  Clock::duration quickest_scoring_ = std::chrono::hours(1);
};

class Runner final : public ChunkRunner {
 public:
  explicit Runner(const Plan& plan) : plan_(plan), scenario_(plan.scenario), simulator_(scenario_) {
    const int packs = plan.chunk_size / lane_count;
    int most_quantities = 0;
    for (std::size_t f = 0; f < scenario_.filters.size(); ++f) {
      runners_.push_back(std::make_unique<FilterRunner>(plan, f));
      most_quantities = std::max(most_quantities, scenario_.filters[f].tuned.model->report.size);
    }
    const int states = scenario_.random_truth ? scenario_.filters[0].true_states->columns() : 0;
    inputs_.assign(packs, simulator_.inputs());
    if (const auto& truth = scenario_.random_truth) {
      true_report_ = std::make_unique<Evaluator<Lanes>>(truth->model->report.value);
      true_values_.resize(truth->model->report.size);
    }
    true_states_.assign(packs, {scenario_.frames(), states});
    z_.assign(packs, {scenario_.frames(), static_cast<int>(scenario_.channels.size())});
    records_.assign(packs, {scenario_.frames(), most_quantities});
    const SpanErrors blank{
        {static_cast<int>(plan.groups.size()), static_cast<int>(plan.spans.size())}};
    span_errors_ = {static_cast<int>(runners_.size()), packs, blank};
  }

  void run(std::int64_t first_trial, int count, TrialSums& sums, std::int64_t save_before,
           std::vector<SavedTrial>& saved) override {
    const FlushSubnormals flush;
    const int packs = (count + lane_count - 1) / lane_count;
    for (int b = 0; b < packs; ++b) {
      simulator_.draw(first_trial + b * lane_count, true_states_[b], z_[b]);
      inputs_[b] = simulator_.inputs();
    }
    const int to_save =
        static_cast<int>(std::clamp<std::int64_t>(save_before - first_trial, 0, count));
    for (int i = 0; i < to_save; ++i) {
      const auto own = [&](const std::vector<Table<Lanes>>& tables) {
        return lane_of(tables[i / lane_count], i % lane_count);
      };
      saved.push_back({first_trial + i, own(z_), {}, own(inputs_), own(true_states_)});
    }

    sums.trials = count;
    for (std::size_t f = 0; f < runners_.size(); ++f) {
      FilterSums& own = sums.filters[f];
      own.clear_counts();
      for (int b = 0; b < packs; ++b) {
        const int offset = b * lane_count;
        const int saved_before = std::min(offset, to_save);
        runners_[f]->run({.pack = {z_[b], scenario_.seed, first_trial + offset, &inputs_[b]},
                          .trials = std::min(lane_count, count - offset),
                          .true_states = scenario_.random_truth ? &true_states_[b] : nullptr,
                          .timed = b == packs - 1,
                          .saved = std::span(saved)
                                       .last(to_save - saved_before)
                                       .first(std::min(lane_count, to_save - saved_before))},
                         records_[b], own);
        average_over_spans(records_[b], plan_, plan_.scorings[f], span_errors_[int(f)][b]);
        if (f == 0 && scenario_.random_truth)
          add_truth(b, std::min(lane_count, count - offset), sums.truth_sum);
      }
      const auto records = std::span(records_).first(packs);
      reduce_population(records, &PackErrors::kept, plan_.scorings[f], own.kept);
      reduce_population(records, &PackErrors::lost, plan_.scorings[f], own.lost);
      for (int b = 0; b < packs; ++b) add_scores(records_[b], span_errors_[int(f)][b], own);
    }
    reduce_comparisons(span_errors_, packs, plan_, sums);
  }

 private:
  void add_truth(int pack, int trials, Matrix& sum) {
    if (pack == 0) std::ranges::fill(sum.cells(), 0);
    const Mask<Lanes> counted = lane_numbers() < double(trials);
    for (const Step& step : scenario_.filters[0].tuned.schedule) {
      const Lanes* const state = true_states_[pack][step.frame];
      (*true_report_)(state, state, step.now, true_values_.data());
      for (int q = 0; q < sum.columns(); ++q)
        sum[step.frame][q] += sum_of_lanes(counted ? true_values_[q] : Lanes{});
    }
  }

  const Plan& plan_;
  const Scenario& scenario_;
  Simulator simulator_;
  std::vector<std::unique_ptr<FilterRunner>> runners_;
  std::vector<Table<Lanes>> true_states_;
  std::vector<Measurements> z_;
  std::vector<Table<Lanes>> inputs_;
  std::unique_ptr<Evaluator<Lanes>> true_report_;
  std::vector<Lanes> true_values_;
  std::vector<PackErrors> records_;
  Table<SpanErrors> span_errors_;
};

}  // namespace

std::unique_ptr<ChunkRunner> make_chunk_runner(const Plan& plan) {
  return std::make_unique<Runner>(plan);
}

}  // namespace kalmark::detail::engine
