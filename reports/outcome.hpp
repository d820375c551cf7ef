#pragma once

// All that a command gives, as data. reports/render.hpp turns it into the terminal's text, files
// and a page, and the library into arrays. docs/results.md describes the files.

#include <deque>

#include "reports/formats/data_table.hpp"
#include "reports/formats/page.hpp"
#include "support/settings/section.hpp"

namespace kalmark::detail {

/// How much of an outcome is wanted. Each includes those before it.
enum class Extent { answer, data, page };

/// What a command leaves in its folder.
struct FileList {
  Texts usual;  ///< If someone else's file has such a name, the command is refused before its work.
  Texts optional;  ///< Beginnings of names. An earlier run's would not match, and so they go.
  std::string page = "report.html";
};

struct Outcome {
  struct ShownTable {
    TextTable cells;
    std::string title{};
  };
  struct TextFile {
    std::string name;
    std::string text;
  };

  // The terminal has these four, in this order.
  std::string headline{};
  std::vector<ShownTable> shown{};
  Texts answer{};
  Texts footnotes{};

  Value summary{};  ///< summary.json, unless it is empty.
  FileList files{};
  std::deque<DataTable> tables{};
  std::vector<TextFile> texts{};
  Page page{};

  /// Outcomes within this one, such as a sweep's experiments.
  std::vector<Outcome> parts{};
  std::string prefix{};  ///< Of a part's files: a subfolder with its slash.
  /// Tables for the library alone, which have no file. Only `filter` has any, at these places.
  enum Index { frame_times, filter_states };
  std::vector<DataTable> indices{};
};

}  // namespace kalmark::detail
