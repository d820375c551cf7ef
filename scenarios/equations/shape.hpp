#pragma once

// The shape of a number, a vector or a matrix.

#include <fmt/format.h>

#include <string>
#include <vector>

namespace kalmark::detail {

struct Shape {
  std::vector<int> extents{};  ///< None for a number; for a matrix, its rows and its columns.

  static Shape vector(int size) { return {{size}}; }
  static Shape matrix(int rows, int columns) { return {{rows, columns}}; }

  bool operator==(const Shape&) const = default;
  int rank() const { return static_cast<int>(extents.size()); }
  /// A vector counts as one row.
  int rows() const { return rank() == 2 ? extents[0] : 1; }
  int columns() const { return rank() == 0 ? 1 : extents.back(); }
  int size() const { return rows() * columns(); }

  std::string text() const {
    return rank() == 0   ? "a number"
           : rank() == 1 ? fmt::format("a vector of {}", size())
                         : fmt::format("a {} by {} matrix", rows(), columns());
  }
};

/// A number, a vector, or a matrix by rows.
template <class T>
struct Shaped {
  Shape shape{};
  std::vector<T> entries{};

  /// An axis of length 1 repeats, as in NumPy's broadcasting.
  const T& at(int row, int column) const {
    return entries[row % shape.rows() * shape.columns() + column % shape.columns()];
  }
};

}  // namespace kalmark::detail
