#include "montecarlo/execution/dispatch.hpp"

#include <tbb/enumerable_thread_specific.h>
#include <tbb/global_control.h>
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <list>
#include <optional>

#include "montecarlo/execution/accumulator.hpp"
#include "montecarlo/execution/archive.hpp"
#include "montecarlo/execution/chunk_runner.hpp"
#include "support/float_mode.hpp"

namespace kalmark::detail {
namespace {

/// Consecutive trials that one thread sums.
struct Share {
  std::int64_t first = 0;
  std::int64_t count = 0;
};

/// Whole groups while all workers have plenty left, which keeps the serial merging small; then
/// single chunks, so that they finish together. Every rank computes the same sequence.
class Shares {
 public:
  Shares(const Plan& plan, std::int64_t first, int workers)
      : next_(first), end_(plan.scenario.trials), chunk_(plan.chunk_size), workers_(workers) {}

  Share next() {
    const std::int64_t group = Accumulator::chunks_per_group * chunk_;
    const bool whole = next_ % group == 0 && end_ - next_ >= 2 * workers_ * group;
    const Share share{next_, whole ? group : std::min(chunk_, end_ - next_)};
    next_ += share.count;
    return share;
  }

 private:
  std::int64_t next_;
  std::int64_t end_;
  std::int64_t chunk_;
  std::int64_t workers_;
};

class Dispatcher {
 public:
  Dispatcher(const Plan& plan, std::int64_t first, int threads, const RunOptions& options)
      : plan_(plan),
        ranks_(options.ranks),
        rank_(ranks_ != nullptr ? ranks_->rank() : 0),
        size_(ranks_ != nullptr ? ranks_->size() : 1),
        stop_(rank_ == 0 ? options.stop : nullptr),
        shares_(plan, first, size_ > 1 ? usual_threads_per_rank * size_ : threads),
        rounds_(2 * threads) {}

  void run(const std::function<void(const TrialSums&)>& accept) {
    tbb::parallel_pipeline(
        rounds_.size(),
        tbb::make_filter<void, Round*>(tbb::filter_mode::serial_in_order,
                                       [&](tbb::flow_control& flow) {
                                         Round* const round = deal();
                                         if (round == nullptr) flow.stop();
                                         return round;
                                       }) &
            tbb::make_filter<Round*, Round*>(tbb::filter_mode::parallel,
                                             [&](Round* round) { return work(round); }) &
            tbb::make_filter<Round*, void>(tbb::filter_mode::serial_in_order,
                                           [&](Round* round) { hand_in(*round, accept); }));
  }

  void run_serially(const std::function<void(const TrialSums&)>& accept) {
    Worker worker;
    while (Round* const round = deal()) {
      sum_share(worker, *round);
      hand_in(*round, accept);
    }
  }

 private:
  /// Ranks may differ in their threads, and must not differ in their shares.
  static constexpr int usual_threads_per_rank = 8;

  /// One share for each rank.
  struct Round {
    Share own;
    int busy_ranks = 0;
    TrialSums sums;
  };

  struct Worker {
    std::unique_ptr<engine::ChunkRunner> runner;
    TrialSums chunk;
  };

  bool stopping() const { return stop_ != nullptr && stop_->load(); }

  Round* deal() {
    Round& round = rounds_[dealt_++ % rounds_.size()];
    round.busy_ranks = 0;
    for (int rank = 0; rank < size_; ++rank) {
      const Share share = shares_.next();
      if (rank == rank_) round.own = share;
      if (share.count > 0) ++round.busy_ranks;
    }
    return round.own.count > 0 && !stopping() ? &round : nullptr;
  }

  /// A thread that waits for a user's TBB tasks must not begin other trials on the same filter.
  /// Isolation keeps it from beginning any, except in a flow graph, which lifts the isolation. So a
  /// worker is also out of reach while it is busy.
  Round* work(Round* round) {
    const FloatScope standard({});
    std::list<Worker>& idle = idle_workers_.local();
    if (idle.empty()) idle.emplace_back();
    std::list<Worker> busy;
    busy.splice(busy.begin(), idle, idle.begin());
    tbb::this_task_arena::isolate([&] { sum_share(busy.front(), *round); });
    idle.splice(idle.begin(), busy);
    return round;
  }

  void sum_share(Worker& worker, Round& round) {
    if (!worker.runner) worker.runner = engine::make_chunk_runner(plan_);
    const auto [first, count] = round.own;
    std::vector<SavedTrial> none;
    if (round.sums.filters.empty()) round.sums = plan_.empty_sums();
    if (count <= plan_.chunk_size) {
      worker.runner->run(first, static_cast<int>(count), round.sums, 0, none);
      return;
    }
    if (worker.chunk.filters.empty()) worker.chunk = plan_.empty_sums();
    round.sums.clear();
    for (std::int64_t done = 0; done < count && !stopping(); done += plan_.chunk_size) {
      worker.runner->run(first + done, plan_.chunk_size, worker.chunk, 0, none);
      round.sums.merge(worker.chunk);
    }
  }

  void hand_in(Round& round, const std::function<void(const TrialSums&)>& accept) {
    const FloatScope standard({});
    if (rank_ > 0) {
      ArchiveWriter message;
      transfer_sums(message, round.sums);
      ranks_->send_to_first(message.bytes);
      return;
    }
    for (int rank = 0; rank < round.busy_ranks && !stopping(); ++rank) {
      if (rank > 0) {
        const std::string bytes = ranks_->receive_from(rank);
        ArchiveReader message(bytes);
        transfer_sums(message, round.sums);
      }
      accept(round.sums);
    }
  }

  const Plan& plan_;
  Ranks* ranks_;
  int rank_;
  int size_;
  const std::atomic<bool>* stop_;
  Shares shares_;
  std::vector<Round> rounds_;  ///< A ring: the pipeline never has more in flight.
  std::size_t dealt_ = 0;
  tbb::enumerable_thread_specific<std::list<Worker>> idle_workers_;
};

}  // namespace

void dispatch_trials(const Plan& plan, std::int64_t first, int threads, const RunOptions& options,
                     const std::function<void(const TrialSums&)>& accept) {
  if (!has_scheduler()) return Dispatcher(plan, first, 1, options).run_serially(accept);
  std::optional<tbb::global_control> more_than_cores;
  if (threads > tbb::this_task_arena::max_concurrency())
    more_than_cores.emplace(tbb::global_control::max_allowed_parallelism, threads);
  // An arena gives all of its tasks, a user's too, the mode in which it was made.
  const FloatScope callers(LibraryCall::callers_mode());
  tbb::task_arena(threads).execute([&] { Dispatcher(plan, first, threads, options).run(accept); });
}

}  // namespace kalmark::detail
