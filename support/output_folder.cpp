#include "support/output_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <sstream>
#include <utility>

#include "kalmark/error.hpp"
#include "support/checksum.hpp"
#include "support/front.hpp"

namespace kalmark::detail {
namespace {

namespace fs = std::filesystem;

constexpr const char* list_name = "kalmark-files.txt";
constexpr std::string_view list_header =
    "# The files that Kalmark wrote here, and may replace. format_version 1";
constexpr std::string_view staging_prefix = ".kalmark-staging";

[[noreturn]] void fail(const fs::path& path, int error) {
  const bool full = error == ENOSPC || error == EDQUOT || error == EFBIG;
  throw std::runtime_error(fmt::format(
      "Cannot write '{}': {}. {} with {}.", path.string(), std::strerror(error),
      full ? "Free some space, or choose another folder" : "Choose a folder that you may write to",
      option("out")));
}

[[noreturn]] void refuse_busy(const fs::path& root) {
  throw InputError(fmt::format(
      "Another run is writing to '{}'. Wait until it ends, or choose another folder with {}.",
      root.string(), option("out")));
}

bool is_inside(const fs::path& name) {
  return name.is_relative() &&
         std::ranges::none_of(name, [](const fs::path& part) { return part == ".."; });
}

/// Returns errno, or zero. Not every file system can sync.
int sync_file(int file) {
  return fsync(file) == 0 || errno == EINVAL || errno == ENOTSUP ? 0 : errno;
}

/// Returns errno, or zero.
int write_file(const fs::path& path, std::string_view bytes, int flags = O_CREAT | O_EXCL,
               bool sync = true) {
  const int file = open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, 0666);
  if (file < 0) return errno;
  int error = 0;
  while (!bytes.empty() && error == 0) {
    const ssize_t count = ::write(file, bytes.data(), bytes.size());
    if (count >= 0) bytes.remove_prefix(count);
    if (count < 0 && errno != EINTR) error = errno;
  }
  if (error == 0 && sync) error = sync_file(file);
  return close(file) != 0 && error == 0 ? errno : error;
}

std::uint64_t checksum_of_file(const fs::path& path) {
  std::error_code error;
  const std::uint64_t size = fs::file_size(path, error);
  std::uint64_t sum = error ? 0 : size;
  std::ifstream stream(path, std::ios::binary);
  std::string piece(1 << 16, '\0');
  while (const auto count = stream.read(piece.data(), std::ssize(piece)).gcount())
    sum = continue_checksum(sum, std::string_view(piece).substr(0, count));
  return sum;
}

}  // namespace

OutputFolder::OutputFolder(fs::path root) : root_(std::move(root)) {
  std::error_code error;
  for (fs::path folder = fs::absolute(root_, error);
       folder.has_relative_path() && !fs::exists(folder, error);)
    unsynced_.insert(folder = folder.parent_path());
  created_ = fs::create_directories(root_, error);
  if (error) fail(root_, error.value());
  if (const int refusal = lock_.acquire(root_)) {
    if (refusal == EWOULDBLOCK) refuse_busy(root_);
    fail(root_, refusal);
  }
  if (lock_.is_exclusive()) remove_abandoned_staging();
  read_list();
  std::string pattern = (root_ / fmt::format("{}.XXXXXX", staging_prefix)).string();
  if (mkdtemp(pattern.data()) == nullptr) fail(root_, errno);
  staging_ = pattern;
}

OutputFolder::~OutputFolder() { close(); }

void OutputFolder::close() {
  std::error_code ignored;
  fs::remove_all(staging_, ignored);
  lock_.release();
  if (created_) rmdir(root_.c_str());  // Succeeds only if nothing came of the run.
  created_ = false;
}

// A killed run leaves its staging folder. A running Kalmark 0.1 locks nothing but that.
void OutputFolder::remove_abandoned_staging() const {
  std::error_code ignored;
  for (const fs::directory_entry& entry : fs::directory_iterator(root_, ignored)) {
    if (!entry.path().filename().string().starts_with(staging_prefix)) continue;
    const int other = open(entry.path().c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (other < 0) continue;
    const bool in_use = flock(other, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    ::close(other);
    if (in_use) refuse_busy(root_);
    fs::remove_all(entry.path(), ignored);
  }
}

void OutputFolder::read_list() {
  std::istringstream list(read_bytes(root_ / list_name));
  std::string line;
  std::getline(list, line);
  // A crash can leave the list cut short, or full of zeros.
  const bool blank = list.str().find_first_not_of('\0') == std::string::npos;
  if (!blank && line != list_header && !list_header.starts_with(list.str())) return;
  written_[list_name] = 0;
  while (std::getline(list, line)) {
    std::istringstream fields(line);
    std::string name;
    if (std::uint64_t sum = 0;
        fields >> std::hex >> sum >> std::ws && std::getline(fields, name) && is_inside(name))
      written_[name] = sum;
  }
}

void OutputFolder::adopt(const std::string& name, std::string_view bytes) {
  written_[name] = checksum(bytes);
}

bool OutputFolder::has_written(const std::string& name, std::string_view bytes) const {
  const auto listed = written_.find(name);
  return (listed != written_.end() && listed->second == checksum(bytes)) ||
         read_bytes(root_ / name) == bytes;
}

/// Whether something has this name that the list does not give as Kalmark's.
bool OutputFolder::is_obstacle(const std::string& name) const {
  std::error_code ignored;
  const fs::file_status status = fs::symlink_status(root_ / name, ignored);
  if (!fs::exists(status)) return false;
  const auto listed = written_.find(name);
  // A resolved scenario is there to be edited, and is then the user's.
  return listed == written_.end() || fs::is_directory(status) ||
         (name.ends_with(".toml") && checksum_of_file(root_ / name) != listed->second);
}

void OutputFolder::claim(const std::string& name) const {
  for (const std::string& needed : {std::string(list_name), name}) {
    if (!is_obstacle(needed)) continue;
    std::error_code ignored;
    if (resembles_ && fs::is_regular_file(fs::symlink_status(root_ / needed, ignored)) &&
        (needed == list_name || resembles_(needed)))
      continue;
    throw InputError(fmt::format(
        "'{}' exists, and Kalmark did not write it, or it was edited since. Move it, or "
        "choose another folder with {}.",
        (root_ / needed).string(), option("out")));
  }
}

void OutputFolder::require_space(double bytes) const {
  std::error_code error;
  const auto available = double(fs::space(root_, error).available);
  if (error || available >= bytes) return;
  throw std::runtime_error(
      fmt::format("The results need at least {:.2f} MB, and the disk that holds '{}' has {:.2f} "
                  "MB. Free some space, or choose another folder with {}.",
                  bytes / 1e6, root_.string(), available / 1e6, option("out")));
}

OutputFolder::Staged OutputFolder::stage(const std::string& name, std::string_view bytes) {
  claim(name);
  Staged staged{staging_ / std::to_string(count_++), checksum(bytes),
                is_obstacle(name) && read_bytes(root_ / name) != bytes};
  if (const int error = write_file(staged.path, bytes)) {
    unlink(staged.path.c_str());
    fail(root_ / name, error);
  }
  return staged;
}

void OutputFolder::make_parent(const std::string& name) {
  const fs::path parent = (root_ / name).parent_path();
  std::error_code error;
  fs::create_directories(parent, error);
  if (error || access(parent.c_str(), W_OK) != 0) fail(parent, error ? error.value() : errno);
  for (fs::path folder = name; !folder.empty();) {
    folder = folder.parent_path();
    unsynced_.insert(root_ / folder);
  }
}

void OutputFolder::move_aside(const std::string& name) {
  for (int number = 1; set_aside_.empty(); ++number) {
    const fs::path folder = root_ / fmt::format("set-aside-{}", number);
    std::error_code ignored;
    if (!fs::exists(fs::symlink_status(folder, ignored))) set_aside_ = folder;
  }
  make_parent((set_aside_.filename() / name).string());
  if (rename((root_ / name).c_str(), (set_aside_ / name).c_str()) != 0)
    fail(set_aside_ / name, errno);
}

void OutputFolder::put_in_place(const std::string& name, const Staged& staged) {
  if (staged.displaces) move_aside(name);
  if (rename(staged.path.c_str(), (root_ / name).c_str()) != 0) fail(root_ / name, errno);
  unsynced_.insert(root_ / fs::path(name).parent_path());
}

void OutputFolder::sync_folders() {
  for (const fs::path& path : std::exchange(unsynced_, {})) {
    const int folder = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) continue;  // One may write to a folder that one may not read.
    const int error = sync_file(folder);
    ::close(folder);
    if (error != 0) fail(path, error);
  }
}

// The list is on the disk before the files that it names, so a crash leaves none unlisted.
void OutputFolder::save_list() {
  std::string text = fmt::format("{}\n", list_header);
  for (const auto& [name, sum] : written_) {
    if (name != list_name) text += fmt::format("{:016x} {}\n", sum, name);
  }
  put_in_place(list_name, stage(list_name, text));
  written_[list_name] = 0;
  sync_folders();
}

void OutputFolder::write(const std::string& name, std::string_view bytes) {
  staged_[name] = stage(name, bytes);
}

void OutputFolder::append(const std::string& name, std::string_view bytes) {
  if (!staged_.contains(name)) write(name, "");
  Staged& staged = staged_[name];
  staged.grows = true;
  if (const int error = write_file(staged.path, bytes, O_APPEND, false)) fail(root_ / name, error);
}

void OutputFolder::write_now(const std::string& name, std::string_view bytes) {
  const Staged staged = stage(name, bytes);
  make_parent(name);
  written_[name] = staged.sum;
  in_place_.insert(name);
  save_list();
  put_in_place(name, staged);
  sync_folders();
}

void OutputFolder::remove_now(const std::string& name) {
  if (written_.erase(name) > 0) unlink((root_ / name).c_str());
}

// All that needs space or permission comes before the first file is replaced.
void OutputFolder::commit() {
  std::vector<fs::path> stale;
  std::erase_if(written_, [&](const auto& entry) {
    const auto covers = [&](const std::string& prefix) { return entry.first.starts_with(prefix); };
    if (staged_.contains(entry.first) || in_place_.contains(entry.first) ||
        std::ranges::none_of(retired_, covers))
      return false;
    if (checksum_of_file(root_ / entry.first) == entry.second) stale.push_back(root_ / entry.first);
    return true;
  });
  for (auto& [name, staged] : staged_) {
    if (staged.grows) {
      if (const int error = write_file(staged.path, "", O_APPEND)) fail(root_ / name, error);
      staged.sum = checksum_of_file(staged.path);
    }
    make_parent(name);
    written_[name] = staged.sum;
  }
  save_list();
  for (const auto& [name, staged] : staged_) put_in_place(name, staged);
  for (const fs::path& path : stale) {
    unlink(path.c_str());
    rmdir(path.parent_path().c_str());
  }
  staged_.clear();
  sync_folders();
  close();
}

std::string read_bytes(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return std::move(bytes).str();
}

std::string file_name_for(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string name(text.substr(0, longest));
  for (std::size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    if (std::isalnum(static_cast<unsigned char>(c)) == 0 && (i == 0 || (c != '-' && c != '.')))
      name[i] = '_';
  }
  if (name == text && !name.empty()) return name;
  return fmt::format("{}-{:08x}", name.empty() ? "_" : name, checksum(text) >> 32);
}

}  // namespace kalmark::detail
