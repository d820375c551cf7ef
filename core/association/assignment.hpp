#pragma once

// Global nearest-neighbour association, as a rectangular linear assignment problem: the cheapest
// one-to-one pairing of rows (predicted points) with columns (detections), as in Appendix B of
// Broida, Chandrashekhar and Chellappa. It is the Hungarian method, by shortest augmenting paths.
// The potentials are the dual variables, and a pair's reduced cost is its cost less both of them.

#include <span>
#include <vector>

namespace kalmark::detail {

/// It allocates only for more rows or columns than it has met before.
class Assignment {
 public:
  static constexpr int none = -1;

  /// Each row's column, or `none`; valid until the next call. `cost` is row-major. A row left alone
  /// costs `gate`, which must be finite. A pair above the gate, infinite or NaN is never made.
  std::span<const int> solve(const double* cost, int rows, int columns, double gate);

 private:
  struct Column {
    double potential = 0;
    double distance = 0;  ///< Of the shortest path from the row being added.
    int reached_from = none;
    int row = none;
    bool settled = false;
  };

  void add_row(int start, const double* cost, double gate);
  void augment(int row, int column);

  std::vector<Column> columns_;
  std::vector<double> row_potential_;
  std::vector<int> column_of_;
};

}  // namespace kalmark::detail
