#include <algorithm>
#include <cmath>

#include "recordings/logs/merged_log.hpp"
#include "support/tables/text_file.hpp"
#include "tests/fuzz/fuzz.hpp"

// A form feed parts the tables.
void kalmark::detail::fuzz(const std::string& bytes) {
  const std::string text = decode_text(bytes, "input");
  const LogRequest request{{{"u", "u"}, {"a", "a"}, {"b", "T"}, {"x", "true_x"}}, "", 0.1};
  std::vector<LogTable> tables;
  for (std::size_t first = 0; first <= text.size() && tables.size() < 4;) {
    const std::size_t end = std::min(text.find('\f', first), text.size());
    tables.push_back(read_log_table(text.substr(first, end - first), "input", request));
    first = end + 1;
  }
  const MergedLog log(tables, request, 1, 2);
  check(log.frames() > 0 && log.times[0] == 0 && std::ranges::is_sorted(log.times), "times rise");
  MergedLog::Cursor cursor(log);
  for (int k = 0; k < log.frames(); ++k) {
    cursor.advance();
    check(std::isfinite(cursor.inputs()[0]), "an input always has a value");
    check(!std::isinf(cursor.measurements()[0] + cursor.references()[0]), "a value is finite");
  }
}
