#pragma once

// All that a command gives, in memory: what the program would print, and what it would write.
//
//   for (const kalmark::Outcome::Column& column : results.table("stats")) use(column.values);

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace kalmark {

namespace detail {
struct Outcome;
struct Run;
}  // namespace detail

/// It never changes, so copies share their data.
class Outcome {
 public:
  struct Column {
    enum class Type { number, whole, text };

    std::string name;
    Type type = Type::number;
    std::vector<double> values;  ///< NaN is an empty cell. For text, places among the labels.
    std::vector<std::string> labels;
  };

  /// For Kalmark's own use.
  explicit Outcome(detail::Run run);
  explicit Outcome(detail::Outcome outcome);

  /// What the command prints.
  std::string summary() const;
  /// What summary.json holds. This and `table` throw InputError if there is no such file.
  std::string json() const;
  /// What a CSV file holds, with every digit: "stats", or a sweep's "experiments/0/stats".
  std::vector<Column> table(const std::string& name) const;
  /// The self-contained HTML page. Warnings, here and below, go to standard error.
  std::string report() const;
  /// The data files and, if asked, the report.
  void write(const std::filesystem::path& folder, bool report = true) const;

  /// As bytes, for another process. `load` throws InputError if they are damaged.
  std::string save() const;
  static Outcome load(std::string_view bytes);

 protected:
  const detail::Outcome& data() const;

  std::shared_ptr<const detail::Run> run_;
};

}  // namespace kalmark
