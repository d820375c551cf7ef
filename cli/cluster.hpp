#pragma once

// Joining the other processes of an MPI job. The launcher's environment tells whether there are
// any, so a process on its own never starts MPI.

#include <memory>

#include "montecarlo/execution/experiment.hpp"

namespace kalmark::detail {

/// The ranks that mpirun or srun started.
class Cluster : public Ranks {
 public:
  /// The threads for each rank, so that those on one machine share its cores.
  virtual int default_threads() const = 0;
  /// Ends all ranks.
  virtual void abort(int status) = 0;
};

/// Whether the environment names this process as a rank other than the first. It starts no MPI.
bool is_helper_rank();

/// Null for a process on its own. Throws if it is one of several that cannot reach each other.
std::unique_ptr<Cluster> join_cluster();

}  // namespace kalmark::detail
