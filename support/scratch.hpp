#pragma once

// Running another program, on files with names of our own choosing.

#include <sys/types.h>

#include <filesystem>
#include <string>
#include <vector>

namespace kalmark::detail {

/// A temporary folder that is this user's alone. Its path is empty if it could not be made.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  /// Whether no other user can put another folder in its place, through any folder above it.
  bool is_private() const;

  /// Starts a program in the folder, without a shell. Its messages go to the file "log" there.
  /// Returns the process, or zero.
  pid_t start(std::vector<std::string> command) const;

  std::filesystem::path path;
};

/// Under QEMU, a program that is missing shows only once its process has ended.
enum class Ending { succeeded, failed, not_found };

/// Waits for what `start` gave.
Ending wait_for(pid_t process);
inline bool finish(pid_t process) { return wait_for(process) == Ending::succeeded; }

}  // namespace kalmark::detail
