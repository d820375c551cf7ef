#pragma once

// Writing results safely: each file is written in a staging folder, synced, and renamed into place.

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "support/folder_lock.hpp"

namespace kalmark::detail {

/// Where results go. Files are staged, and replace earlier ones only once all are written. The
/// folder keeps a list of what Kalmark wrote, and nothing else in it is replaced or removed.
/// Names are relative to the folder. A failure to write throws std::runtime_error.
class OutputFolder {
 public:
  /// Creates the folder, proves that it can be written, and locks it until the commit. Throws
  /// InputError if another run has it.
  explicit OutputFolder(std::filesystem::path root);
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  /// Takes a file with these bytes as Kalmark's own, even if the list lacks it.
  void adopt(const std::string& name, std::string_view bytes);
  /// For a folder whose list may be lost or damaged. An unlisted file that passes the test is no
  /// obstacle, and nor is the damaged list. As a test may err, they are set aside, not replaced.
  void recognise(std::function<bool(const std::string& name)> test) {
    resembles_ = std::move(test);
  }
  /// Where such files went. Empty if there were none.
  const std::filesystem::path& set_aside() const { return set_aside_; }
  /// Whether the file has these bytes, or had them when Kalmark wrote it.
  bool has_written(const std::string& name, std::string_view bytes) const;

  /// Throws InputError if someone else's file has this name.
  void claim(const std::string& name) const;
  void require_space(double bytes) const;

  void write(const std::string& name, std::string_view bytes);
  /// For a file too large to hold: the first call begins it, and each adds to it.
  void append(const std::string& name, std::string_view bytes);
  /// Puts one file in place at once, and on the disk.
  void write_now(const std::string& name, std::string_view bytes);
  /// Of a file that Kalmark wrote.
  void remove_now(const std::string& name);
  /// Kalmark's unedited files whose names begin so go at the commit, unless written again.
  void retire(std::string prefix) { retired_.push_back(std::move(prefix)); }
  /// Puts all files in place, and on the disk. Nothing can be written afterwards.
  void commit();

  const std::filesystem::path& root() const { return root_; }

 private:
  struct Staged {
    std::filesystem::path path;
    std::uint64_t sum = 0;
    bool displaces = false;  ///< An unlisted file, which is to be set aside.
    bool grows = false;      ///< Its sum is not yet known, and nor is it synced.
  };
  void read_list();
  void save_list();
  bool is_obstacle(const std::string& name) const;
  Staged stage(const std::string& name, std::string_view bytes);
  void make_parent(const std::string& name);
  void move_aside(const std::string& name);
  void put_in_place(const std::string& name, const Staged& staged);
  void sync_folders();
  void remove_abandoned_staging() const;
  void close();

  std::filesystem::path root_;
  std::filesystem::path staging_;
  std::filesystem::path set_aside_;
  FolderLock lock_;
  std::function<bool(const std::string&)> resembles_;
  std::set<std::filesystem::path> unsynced_;  ///< Folders whose entries have changed.
  int count_ = 0;
  bool created_ = false;
  std::map<std::string, std::uint64_t> written_;  ///< Names and checksums.
  std::map<std::string, Staged> staged_;
  std::set<std::string> in_place_;  ///< From `write_now`.
  std::vector<std::string> retired_;
};

/// Empty if the file cannot be read.
std::string read_bytes(const std::filesystem::path& path);

/// The text as one harmless part of a path. Different texts give different names.
std::string file_name_for(std::string_view text);

}  // namespace kalmark::detail
