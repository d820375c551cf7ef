#pragma once

// Takes a command's outcome to where its context wants it: a folder, memory, or both.

#include "commands/context.hpp"
#include "reports/render.hpp"

namespace kalmark::detail {

class Delivery {
 public:
  /// It refers to `context`. Made before the work, it locks the folder.
  Delivery(const Context& context, const std::string& usual_name);
  /// Also throws InputError if one of the files would replace someone else's.
  Delivery(const Context& context, const std::string& usual_name, const FileList& files);

  /// Null if there are no files.
  OutputFolder* folder() { return folder_ ? &*folder_ : nullptr; }
  void claim(const FileList& files) const;

  /// For a table that grows with the data, before its first row.
  void stream(DataTable& table);
  void add_part(Outcome part);
  /// Puts its files in place, if there is a folder.
  void write(const Outcome& outcome);
  /// Announces the outcome, and writes it unless `writes` is false.
  Outcome finish(Outcome outcome, bool writes = true);

 private:
  const Context& context_;
  std::optional<OutputFolder> folder_;
  std::optional<FileRenderer> renderer_;
  std::vector<Outcome> parts_;
};

}  // namespace kalmark::detail
