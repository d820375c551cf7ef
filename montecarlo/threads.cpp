#include "montecarlo/threads.hpp"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "support/resources.hpp"

namespace kalmark::detail {

bool has_scheduler() {
  static const pid_t first_user = getpid();
  return getpid() == first_user;
}

int available_threads() {
  if (!has_scheduler()) return 1;
  static const double quota = std::ceil(processor_quota());
  return static_cast<int>(std::min<double>(tbb::this_task_arena::max_concurrency(), quota));
}

void parallel_tasks(int tasks, const std::function<void(int)>& work) {
  if (has_scheduler()) {
    tbb::task_arena arena(std::min(tasks, tbb::this_task_arena::max_concurrency()));
    arena.execute([&] { tbb::parallel_for(0, tasks, work); });
  } else {
    for (int task = 0; task < tasks; ++task) work(task);
  }
}

}  // namespace kalmark::detail
