#pragma once

// Following long work, and stopping it.

#include <atomic>
#include <functional>
#include <string>

namespace kalmark {

/// Each part may be left empty. The functions are called from any thread, one at a time.
struct Monitor {
  /// With the share that is done, and what is being worked on.
  std::function<void(double share, const std::string& label)> progress{};
  /// With what may make the results wrong.
  std::function<void(const std::string& warning)> warn{};
  /// Soon after it is set, the work throws std::runtime_error. It outlives the work.
  const std::atomic<bool>* stop = nullptr;
};

}  // namespace kalmark
