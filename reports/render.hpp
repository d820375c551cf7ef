#pragma once

// The one way from an outcome to what users get.

#include <set>

#include "reports/outcome.hpp"
#include "support/output_folder.hpp"
#include "support/progress.hpp"

namespace kalmark::detail {

/// Statements that the reader `is_known` to have seen are left out.
std::string terminal_text(const Outcome& outcome, bool (*is_known)(const std::string&) = nullptr);

/// The page with its figures drawn. Empty if the outcome has none.
std::string page_html(const Outcome& outcome, const Warn& warn);

/// Writes outcomes into a folder, whose commit is left to the caller.
class FileRenderer {
 public:
  /// It refers to `folder`. Without `report` there is no page and no figure.
  FileRenderer(OutputFolder& folder, bool report, Warn warn)
      : folder_(folder), report_(report), warn_(std::move(warn)) {}

  /// Throws InputError if one of the files would replace someone else's.
  void claim(const FileList& files) const;
  /// From now on the table goes to its file as it grows, and `write` adds the rest.
  void stream(DataTable& table);
  void write(const Outcome& outcome);

 private:
  void append(const DataTable& table);

  OutputFolder& folder_;
  bool report_;
  Warn warn_;
  std::set<std::string> begun_;  ///< The tables that are streamed, and have their headings.
};

}  // namespace kalmark::detail
