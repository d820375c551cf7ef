#include "support/folder_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

namespace kalmark::detail {
namespace {

bool is_at(int file, const std::filesystem::path& path) {
  struct stat opened {};
  struct stat named {};
  return fstat(file, &opened) == 0 && lstat(path.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace

// The lock is on a file, because NFS does not show other machines a lock on a folder.
int FolderLock::acquire(const std::filesystem::path& folder) {
  path_ = folder / ".kalmark-lock";
  constexpr int most_attempts = 10;  // Each may find the file replaced by another run.
  for (int attempt = 0; attempt < most_attempts; ++attempt) {
    constexpr int flags = O_CREAT | O_NOFOLLOW | O_CLOEXEC;
    int file = open(path_.c_str(), O_RDWR | flags, 0666);
    // A killed run of another user may have left the file.
    if (file < 0 && errno == EACCES) file = open(path_.c_str(), O_RDONLY | flags, 0666);
    if (file < 0) return errno;
    const bool locked = flock(file, LOCK_EX | LOCK_NB) == 0;
    const bool taken = !locked && errno == EWOULDBLOCK;
    // The last holder may have removed the file since it was opened.
    if (!taken && is_at(file, path_)) {
      file_ = file;
      exclusive_ = locked;
      return 0;
    }
    close(file);
    if (taken) break;
  }
  return EWOULDBLOCK;
}

void FolderLock::release() {
  if (file_ < 0) return;
  unlink(path_.c_str());
  close(file_);
  file_ = -1;
  exclusive_ = false;
}

}  // namespace kalmark::detail
