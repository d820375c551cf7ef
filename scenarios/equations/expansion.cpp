#include "scenarios/equations/expansion.hpp"

#include <algorithm>

#include "support/limits.hpp"

namespace kalmark::detail {
namespace {

[[noreturn]] void refuse_shapes(const Shape& a, const Shape& b, const char* remedy) {
  throw ShapeError(fmt::format("cannot take {} and {}. {}", a.text(), b.text(), remedy));
}

void require_affordable(std::size_t operations) {
  if (operations > limits::expression_operations)
    throw ShapeError(
        fmt::format("expands to over {} operations, the limit. Name its parts under [definitions].",
                    limits::expression_operations));
}

Shape broadcast_shape(const Shape& a, const Shape& b) {
  const auto extent = [&](int of_a, int of_b) {
    if (of_a != of_b && std::min(of_a, of_b) > 1)
      refuse_shapes(a, b, "It acts on each element, so give them one shape.");
    return std::max(of_a, of_b);
  };
  const int columns = extent(a.columns(), b.columns());
  const int rank = std::max(a.rank(), b.rank());
  if (rank < 2) return rank == 0 ? Shape() : Shape::vector(columns);
  const int rows = extent(a.rows(), b.rows());
  require_affordable(std::size_t(rows) * columns);
  return Shape::matrix(rows, columns);
}

/// The first place and the end.
std::pair<int, int> range_of(const Slice& slice, const Shape& shape, int extent) {
  const auto from_start = [&](int place) { return place < 0 ? place + extent : place; };
  const int first = from_start(slice.first.value_or(0));
  const int end = slice.is_single ? first + 1 : from_start(slice.end.value_or(extent));
  if (first < 0 || first >= end || end > extent)
    throw ShapeError(fmt::format("lies outside {}. Count from 0 to {}, and end a slice one later.",
                                 shape.text(), extent - 1));
  return {first, end};
}

}  // namespace

int Expansion::add(Term term) {
  require_affordable(operations_ += std::max<std::size_t>(term.operands.size() / 2, 1));
  terms_.push_back(std::move(term));
  return static_cast<int>(terms_.size()) - 1;
}

Terms Expansion::constant(double value) { return {{}, {add({.constant = value})}}; }

Terms Expansion::variables(const Shape& shape, int first) {
  Terms result{shape};
  for (int i = 0; i < shape.size(); ++i) result.entries.push_back(add({.variable = first + i}));
  return result;
}

Terms Expansion::each(Term::Operation operation, const std::vector<Terms>& operands) {
  Terms result;
  for (const Terms& operand : operands) result.shape = broadcast_shape(result.shape, operand.shape);
  for (int i = 0; i < result.shape.rows(); ++i) {
    for (int j = 0; j < result.shape.columns(); ++j) {
      Term term{operation};
      for (const Terms& operand : operands) term.operands.push_back(operand.at(i, j));
      result.entries.push_back(add(std::move(term)));
    }
  }
  return result;
}

// A vector is a row on the left, and a column on the right.
Terms Expansion::product(const Terms& a, const Terms& b) {
  if (a.shape.rank() == 0 || b.shape.rank() == 0)
    refuse_shapes(a.shape, b.shape, "Multiply by a number with *.");
  const int inner = a.shape.columns();
  if (inner != b.shape.extents[0])
    refuse_shapes(a.shape, b.shape, "The first needs as many columns as the second has rows.");
  const int columns = b.shape.size() / inner;
  Terms result;
  if (a.shape.rank() == 2) result.shape.extents.push_back(a.shape.rows());
  if (b.shape.rank() == 2) result.shape.extents.push_back(columns);
  for (int i = 0; i < a.shape.rows(); ++i) {
    for (int j = 0; j < columns; ++j) {
      Terms products;
      for (int k = 0; k < inner; ++k)
        products.entries.push_back(apply(times, a.at(i, k), b.entries[k * columns + j]));
      result.entries.push_back(sum(products).entries[0]);
    }
  }
  return result;
}

Terms Expansion::cross(const Terms& a, const Terms& b) {
  const auto minor = [&](int i, int j) {
    const int first = apply(times, a.entries[i], b.entries[j]);
    return apply(minus, first, apply(times, a.entries[j], b.entries[i]));
  };
  if (a.shape == b.shape && a.shape == Shape::vector(2)) return {{}, {minor(0, 1)}};
  if (a.shape != b.shape || a.shape != Shape::vector(3))
    refuse_shapes(a.shape, b.shape, "Give it two vectors of 3, or two of 2.");
  return {a.shape, {minor(1, 2), minor(2, 0), minor(0, 1)}};
}

Terms Expansion::sum(const Terms& a) {
  int total = a.entries[0];
  for (const int entry : std::span(a.entries).subspan(1)) total = apply(plus, total, entry);
  return {{}, {total}};
}

Terms Expansion::look_up(Term::Operation table, const Terms& x, const Terms& xs, const Terms& ys) {
  if (xs.shape != ys.shape || xs.shape.rank() != 1 || xs.shape.size() < 2)
    refuse_shapes(
        xs.shape, ys.shape,
        "After x, give the knots and their values: two vectors of one length, 2 or more.");
  Terms result{x.shape};
  for (const int entry : x.entries) {
    Term term{.apply = table, .operands = {entry}, .is_table = true};
    for (const Terms* list : {&xs, &ys})
      term.operands.insert(term.operands.end(), list->entries.begin(), list->entries.end());
    result.entries.push_back(add(std::move(term)));
  }
  return result;
}

Shaped<Expression> Expansion::finish(const Terms& result) const {
  Shaped<Expression> expressions{result.shape};
  std::size_t operations = 0;
  for (const int entry : result.entries)
    require_affordable(operations += expressions.entries.emplace_back(terms_, entry).size());
  return expressions;
}

Terms transposed(const Terms& a) {
  if (a.shape.rank() < 2) return a;
  Terms result{Shape::matrix(a.shape.columns(), a.shape.rows())};
  for (int j = 0; j < a.shape.columns(); ++j) {
    for (int i = 0; i < a.shape.rows(); ++i) result.entries.push_back(a.at(i, j));
  }
  return result;
}

Terms sliced(const Terms& a, const std::vector<Slice>& slices) {
  const int rank = a.shape.rank();
  if (std::ssize(slices) > rank)
    throw ShapeError(fmt::format("has more axes than {} has. Remove one.", a.shape.text()));
  Terms result;
  std::array ranges{std::pair(0, 1), std::pair(0, 1)};  // Of the rows and of the columns.
  for (int axis = 0; axis < rank; ++axis) {
    const Slice slice = axis < std::ssize(slices) ? slices[axis] : Slice();
    const auto [first, end] = ranges[2 - rank + axis] =
        range_of(slice, a.shape, a.shape.extents[axis]);
    if (!slice.is_single) result.shape.extents.push_back(end - first);
  }
  for (int i = ranges[0].first; i < ranges[0].second; ++i) {
    for (int j = ranges[1].first; j < ranges[1].second; ++j) result.entries.push_back(a.at(i, j));
  }
  return result;
}

}  // namespace kalmark::detail
