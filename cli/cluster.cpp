#include "cli/cluster.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>

#include "cli/console.hpp"
#include "montecarlo/threads.hpp"
#include "support/resources.hpp"

#ifdef KALMARK_WITH_MPI
#include <mpi.h>
#endif

namespace kalmark::detail {
namespace {

constexpr std::string_view how_to_run_apart =
    "To run the tasks apart, give each --no-mpi, and its own --out and --seed.";

/// Where launchers give the number of processes. The first that is set holds, as an mpirun inside a
/// Slurm job knows better than Slurm.
constexpr const char* size_variables[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE",
                                          "SLURM_STEP_NUM_TASKS"};

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

int number_in(const char* name) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::atoi(text) : 0;
}

#ifdef KALMARK_WITH_MPI
/// The cores that each rank of a machine may run on. All of them call it.
std::vector<std::vector<int>> gather_cores(MPI_Comm machine, int ranks) {
  constexpr int most_cores = 8192;
  constexpr int bytes = most_cores / 8;
  constexpr int sets = most_cores / CPU_SETSIZE;
  std::vector<cpu_set_t> own(sets);
  std::vector<cpu_set_t> all(std::size_t(sets) * ranks);
  sched_getaffinity(0, bytes, own.data());
  MPI_Allgather(own.data(), bytes, MPI_BYTE, all.data(), bytes, MPI_BYTE, machine);
  std::vector<std::vector<int>> cores(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    for (int core = 0; core < most_cores; ++core) {
      if (CPU_ISSET_S(core, bytes, &all[std::size_t(sets) * rank])) cores[rank].push_back(core);
    }
  }
  return cores;
}

/// Under srun, ranks find each other by PMIx or by the older PMI (Process Management Interface).
/// Where Open MPI cannot, it ends the process as it starts.
void check_slurm(int processes) {
  const bool by_srun = is_set("SLURM_STEP_NUM_TASKS") && !is_set("OMPI_COMM_WORLD_SIZE");
  if (!by_srun || is_set("PMIX_RANK")) return;
  if (!is_set("PMI_RANK") && !is_set("PMI_FD") && !is_set("PMI_PORT")) {
    throw std::runtime_error(fmt::format(
        "srun started {} tasks without PMI, so they cannot share the work. Start them with `srun "
        "--mpi=pmix` or with mpirun. {}",
        processes, how_to_run_apart));
  }
#ifdef OPEN_MPI
  warn(
      fmt::format("This Open MPI may not speak the launcher's PMI. If it stops here, use `srun "
                  "--mpi=pmix` or its own mpirun. {}",
                  how_to_run_apart));
#endif
}

class MpiCluster final : public Cluster {
 public:
  MpiCluster() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours_);
    int place = 0;
    MPI_Comm_rank(machine, &place);
    threads_ = share_of_cores(gather_cores(machine, neighbours_), place, processor_quota());
    MPI_Comm_free(&machine);
  }
  ~MpiCluster() override { MPI_Finalize(); }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  int neighbours() const override { return neighbours_; }

  std::int64_t broadcast(std::int64_t value) override {
    MPI_Bcast(&value, 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
    return value;
  }

  // MPI counts in int, so a message goes in pieces, of which only the last is short. A synchronous
  // send keeps a fast rank from filling the first one's memory.
  void send_to_first(const std::string& bytes) override {
    for (std::size_t at = 0; at <= bytes.size(); at += piece) {
      MPI_Ssend(bytes.data() + at, static_cast<int>(std::min(piece, bytes.size() - at)), MPI_BYTE,
                0, 0, MPI_COMM_WORLD);
    }
  }

  std::string receive_from(int rank) override {
    std::string bytes;
    for (int count = piece; count == int(piece);) {
      MPI_Status status;
      MPI_Probe(rank, 0, MPI_COMM_WORLD, &status);
      MPI_Get_count(&status, MPI_BYTE, &count);
      bytes.resize(bytes.size() + count);
      MPI_Recv(bytes.data() + bytes.size() - count, count, MPI_BYTE, rank, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
    }
    return bytes;
  }

  int default_threads() const override { return std::min(threads_, available_threads()); }

  void abort(int status) override { MPI_Abort(MPI_COMM_WORLD, status); }

 private:
  static constexpr std::size_t piece = std::size_t{1} << 30;

  int rank_ = 0;
  int size_ = 1;
  int neighbours_ = 1;
  int threads_ = 1;
};
#endif

}  // namespace

bool is_helper_rank() {
  return number_in("OMPI_COMM_WORLD_RANK") > 0 || number_in("PMIX_RANK") > 0;
}

std::unique_ptr<Cluster> join_cluster() {
  const auto* const variable = std::ranges::find_if(size_variables, is_set);
  const int processes = variable != std::end(size_variables) ? number_in(*variable) : 1;
  if (processes <= 1) return nullptr;
#ifdef KALMARK_WITH_MPI
  check_slurm(processes);
  auto cluster = std::make_unique<MpiCluster>();
  if (cluster->size() > 1) return cluster;
  throw std::runtime_error(fmt::format(
      "The launcher started {} processes ({}), but MPI sees only this one, so each would do all "
      "the work. Use the mpirun of the MPI that Kalmark was built with, or build it with the "
      "launcher's. {}",
      processes, *variable, how_to_run_apart));
#else
  throw std::runtime_error(
      fmt::format("This Kalmark was built without MPI, but was started as {} ranks, which would "
                  "all do the same work. Start one process, or install libopenmpi-dev and build it "
                  "again. {}",
                  processes, how_to_run_apart));
#endif
}

}  // namespace kalmark::detail
