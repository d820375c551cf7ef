#pragma once

// Look-up tables, as piecewise polynomials. Between the knots x_i and x_i+1,
//
//   y = c_0 + c_1 d + c_2 d^2 + c_3 d^3,   d = x - x_i,
//
// and beyond the ends y is constant. A knot belongs to the piece on its right, but the last to the
// piece on its left, so every knot has the slope of a piece. A table is one node of a graph,
// however long it is, and its derivative is another table.

#include <array>
#include <memory>
#include <span>
#include <vector>

#include "kalmark/expr.hpp"

namespace kalmark::detail {

class LookupTable {
 public:
  using Shared = std::shared_ptr<const LookupTable>;
  using Piece = std::array<double, 4>;  ///< c_0 to c_3.

  /// Both take two or more knots, which rise strictly, and hold their ends.
  static Shared linear(std::span<const double> xs, std::span<const double> ys);
  /// The monotone piecewise cubic Hermite interpolant (PCHIP) of Fritsch and Butland (1984).
  static Shared monotone_cubic(std::span<const double> xs, std::span<const double> ys);

  /// The table of that id. Each graph and tape that names one keeps it alive.
  static Shared find(int id);
  /// A hash of its contents, so equal tables give equal nodes and fingerprints.
  int id() const { return id_; }

  /// NaN gives NaN.
  double operator()(double x) const;
  /// The node of a graph.
  Expr operator()(const Expr& x) const;
  Shared derivative() const;

  int degree() const;
  const std::vector<double>& knots() const { return knots_; }
  const std::vector<Piece>& pieces() const { return pieces_; }
  /// Its values before the first knot and after the last.
  const std::array<double, 2>& ends() const { return ends_; }

 private:
  LookupTable(std::span<const double> knots, std::vector<Piece> pieces, std::array<double, 2> ends);
  /// The one shared table with these contents.
  static Shared intern(LookupTable table);
  std::size_t piece_of(double x) const;

  std::vector<double> knots_;
  std::vector<Piece> pieces_;
  std::array<double, 2> ends_;
  double pieces_per_length_;
  int id_ = 0;
};

enum class Interpolation { linear, monotone_cubic };

/// The value at `x` of the table through (xs, ys). A linear table's values may depend on states.
/// Throws InputError, with the fault and its remedy, for lists that make no table.
Expr interpolate(Interpolation kind, const Expr& x, std::span<const Expr> xs,
                 std::span<const Expr> ys);

}  // namespace kalmark::detail
