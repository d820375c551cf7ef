#pragma once

#include <functional>
#include <vector>

namespace kalmark::detail {

/// The seconds that each task takes, by Google Benchmark. The tasks take turns for several rounds
/// and each keeps its best, so that a busy moment of the machine favours none. NaN for an empty
/// one.
std::vector<double> time_tasks(const std::vector<std::function<void()>>& tasks, int rounds = 7);

}  // namespace kalmark::detail
