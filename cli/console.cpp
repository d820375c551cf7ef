#include "cli/console.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <set>

#include "reports/formats/text.hpp"

namespace kalmark::detail {
namespace {

std::atomic<bool> stop_requested{false};
bool bar_is_shown = false;
std::set<std::string> said;

std::string duration_text(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", seconds);
  return seconds < 6000 ? fmt::format("{:.0f} min", seconds / 60)
                        : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

void warn(const std::string& message) {
  if (!said.insert(message).second) return;
  ProgressBar::erase();
  fmt::print(stderr, "kalmark: {}\n", message);
}

bool was_just_shown(const std::string& statement) {
  constexpr std::string_view mark = "Warning: ";
  struct stat out {};
  struct stat error {};
  return statement.starts_with(mark) && said.contains(statement.substr(mark.size())) &&
         fstat(STDOUT_FILENO, &out) == 0 && fstat(STDERR_FILENO, &error) == 0 &&
         out.st_dev == error.st_dev && out.st_ino == error.st_ino;
}

void ProgressBar::show(double share, const std::string& label) {
  constexpr int width = 24;
  if (share < last_share_) first_share_ = -1;  // Another stage of the work has begun.
  last_share_ = share;
  const Clock::time_point now = Clock::now();
  if (now - shown_ < std::chrono::milliseconds(100)) return;
  shown_ = now;
  if (first_share_ < 0) {
    first_share_ = share;
    began_ = now;
  }
  if (isatty(STDERR_FILENO) == 0) return;
  const double elapsed = std::chrono::duration<double>(now - began_).count();
  const std::string left =
      share > first_share_ ? duration_text(elapsed * (1 - share) / (share - first_share_)) + " left"
                           : "";
  fmt::print(stderr, "\r[{:<{}}] {:3.0f}%  {:13} {:.32}\033[K",
             std::string(static_cast<int>(share * width), '#'), width, 100 * share, left,
             printable(label));
  bar_is_shown = true;
}

void ProgressBar::erase() {
  if (bar_is_shown) std::fputs("\r\033[K", stderr);
  bar_is_shown = false;
}

const std::atomic<bool>* stop_on_signal() {
  struct sigaction action {};
  action.sa_handler = [](int) { stop_requested = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGTERM, &action, nullptr);
  action.sa_flags |= SA_RESETHAND;
  sigaction(SIGINT, &action, nullptr);
  return &stop_requested;
}

}  // namespace kalmark::detail
