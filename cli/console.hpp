#pragma once

// Standard error and signals.

#include <atomic>
#include <chrono>
#include <string>

namespace kalmark::detail {

/// Each distinct warning is printed once.
void warn(const std::string& message);
/// Whether a statement of an answer is a warning that has been printed where the answer goes.
bool was_just_shown(const std::string& statement);

/// A bar with the time left, on a terminal only. It is gone when the object is.
class ProgressBar {
 public:
  ProgressBar() = default;
  ~ProgressBar() { erase(); }
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  /// `share` runs from 0 to 1.
  void show(double share, const std::string& label);
  static void erase();

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point began_;
  Clock::time_point shown_;
  double first_share_ = -1;
  double last_share_ = 0;
};

/// From now on, Ctrl-C and SIGTERM set the flag. A second Ctrl-C ends the program at once.
const std::atomic<bool>* stop_on_signal();

}  // namespace kalmark::detail
