#pragma once

// A table of results, by typed columns. The renderer makes a CSV file of it, and Python arrays.

#include <algorithm>
#include <concepts>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace kalmark::detail {

/// It is filled cell by cell, and its first row gives each column its type.
class DataTable {
 public:
  /// A number of which a file needs only five digits, such as the end of an interval.
  struct Rough {
    double value;
  };
  /// What is usually a number, and stays as it was written: a swept value, or a time stamp.
  struct AsWritten {
    std::string_view text;
  };

  struct Column {
    enum class Type { number, rough, whole, text, as_written };

    std::string name;
    Type type = Type::number;
    std::vector<double> values{};  ///< NaN is an empty cell. For text, places among the labels.
    std::vector<std::string> labels{};

    bool is_text() const { return type == Type::text || type == Type::as_written; }
    const std::string& label(std::size_t row) const {
      return labels[static_cast<std::size_t>(values[row])];
    }
    /// The value of the cells that have this text. No cell has it, if there are none.
    double place_of(std::string_view text) const {
      return double(std::ranges::find(labels, text) - labels.begin());
    }
  };

  DataTable() = default;
  /// `name` is its file's, without ".csv". `headings` are apart by commas.
  DataTable(std::string its_name, std::string_view headings);
  void add_columns(std::string_view headings);

  DataTable& operator<<(double value) { return add(Column::Type::number, value); }
  DataTable& operator<<(Rough rough) { return add(Column::Type::rough, rough.value); }
  template <std::integral T>
  DataTable& operator<<(T value) {
    return add(Column::Type::whole, static_cast<double>(value));
  }
  DataTable& operator<<(std::string_view text) { return add_label(Column::Type::text, text); }
  DataTable& operator<<(AsWritten cell) { return add_label(Column::Type::as_written, cell.text); }

  /// The table must have it.
  const Column& column(std::string_view heading) const {
    return *std::ranges::find(columns, heading, &Column::name);
  }
  std::size_t rows() const { return columns.back().values.size(); }

  std::string name;
  std::vector<Column> columns;
  /// If set, it gets the table whenever that has grown long, and the rows are then dropped.
  std::function<void(const DataTable&)> spill;

 private:
  DataTable& add(Column::Type type, double value);
  DataTable& add_label(Column::Type type, std::string_view text);

  std::size_t next_ = 0;  ///< The column of the next cell.
};

}  // namespace kalmark::detail
