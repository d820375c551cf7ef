#pragma once

// An advisory lock, by flock(2) on a file in the folder.

#include <filesystem>

namespace kalmark::detail {

/// Keeps other runs out of a folder. The system holds the lock, so it ends with the process.
class FolderLock {
 public:
  FolderLock() = default;
  ~FolderLock() { release(); }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;

  /// Returns errno, or zero. EWOULDBLOCK means that another run has the folder.
  int acquire(const std::filesystem::path& folder);
  /// False on a file system without locks, where `acquire` lets everyone in.
  bool is_exclusive() const { return exclusive_; }
  void release();

 private:
  std::filesystem::path path_;
  int file_ = -1;
  bool exclusive_ = false;
};

}  // namespace kalmark::detail
