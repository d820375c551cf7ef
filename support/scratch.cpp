#include "support/scratch.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

namespace kalmark::detail {

namespace fs = std::filesystem;

Scratch::Scratch() {
  std::error_code ignored;
  std::string pattern = (fs::temp_directory_path(ignored) / "kalmark-XXXXXX").string();
  if (mkdtemp(pattern.data()) != nullptr) path = fs::canonical(pattern, ignored);
}

Scratch::~Scratch() {
  std::error_code ignored;
  fs::remove_all(path, ignored);
}

bool Scratch::is_private() const {
  for (fs::path folder = path;; folder = folder.parent_path()) {
    struct stat status {};
    if (lstat(folder.c_str(), &status) != 0 || (status.st_uid != 0 && status.st_uid != geteuid()))
      return false;
    // In a sticky folder, such as /tmp, only its owner can rename an entry.
    if ((status.st_mode & (S_IWGRP | S_IWOTH)) != 0 && (status.st_mode & S_ISVTX) == 0)
      return false;
    if (!folder.has_relative_path()) return true;
  }
}

pid_t Scratch::start(std::vector<std::string> command) const {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addchdir_np(&actions, path.c_str());
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "log", O_WRONLY | O_CREAT | O_APPEND,
                                   0600);
  posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
  std::vector<char*> arguments(command.size() + 1);
  for (std::size_t i = 0; i < command.size(); ++i) arguments[i] = command[i].data();
  pid_t process = 0;
  const int error =
      posix_spawnp(&process, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  return error == 0 ? process : 0;
}

Ending wait_for(pid_t process) {
  constexpr int could_not_run = 127;  // POSIX gives this exit status to a child whose exec failed.
  int status = -1;
  while (process != 0 && waitpid(process, &status, 0) < 0 && errno == EINTR) {
  }
  if (process == 0 || (WIFEXITED(status) && WEXITSTATUS(status) == could_not_run))
    return Ending::not_found;
  return status == 0 ? Ending::succeeded : Ending::failed;
}

}  // namespace kalmark::detail
