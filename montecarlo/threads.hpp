#pragma once

// The threads that a process may use.

#include <functional>

namespace kalmark::detail {

/// False in a child that was forked after its parent had used oneTBB. It inherits the scheduler's
/// locks without its threads, and so does all its work in the calling thread.
bool has_scheduler();

/// The cores that this process may run on, within its CPU quota.
int available_threads();

/// Calls `work` for each of 0 to `tasks` - 1, on as many threads at most.
void parallel_tasks(int tasks, const std::function<void(int)>& work);

}  // namespace kalmark::detail
