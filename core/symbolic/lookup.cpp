#include "core/symbolic/lookup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <mutex>
#include <unordered_map>

#include "core/symbolic/graph.hpp"
#include "kalmark/error.hpp"

namespace kalmark::detail {
namespace {

/// The tables that are alive, by id.
struct TableRegistry {
  std::mutex mutex;
  std::unordered_map<int, std::weak_ptr<const LookupTable>> tables;
};

TableRegistry& table_registry() {
  static TableRegistry registry;
  return registry;
}

/// At an end: the three-point formula, limited so that the piece stays monotone. `width` and
/// `secant` are those of the end's piece, and the others those of its neighbour.
double end_slope(double width, double next_width, double secant, double next_secant) {
  const double slope =
      ((2 * width + next_width) * secant - width * next_secant) / (width + next_width);
  if (slope * secant <= 0) return 0;
  return std::abs(slope) > 3 * std::abs(secant) ? 3 * secant : slope;
}

/// At an inner knot: the weighted harmonic mean of the two secants, or zero at an extremum.
double inner_slope(double left_width, double right_width, double left, double right) {
  if (left * right <= 0) return 0;
  const double left_weight = 2 * right_width + left_width;
  const double right_weight = right_width + 2 * left_width;
  return (left_weight + right_weight) / (left_weight / left + right_weight / right);
}

bool are_constant(std::span<const Expr> values) {
  return std::ranges::all_of(values,
                             [](const Expr& e) { return Graph::constant_of(e).has_value(); });
}

std::vector<double> checked_knots(std::span<const Expr> xs, std::size_t values) {
  if (xs.size() != values || values < 2)
    throw InputError(
        fmt::format("its table has {} knots and {} values. Give as many of each, and two or more.",
                    xs.size(), values));
  if (!are_constant(xs)) throw InputError("its table's knots vary. Make them constants.");
  std::vector<double> knots = numbers(xs);
  for (std::size_t i = 1; i < knots.size(); ++i) {
    if (knots[i] > knots[i - 1] && std::isfinite(knots[i] - knots[i - 1])) continue;
    throw InputError(
        fmt::format("its table's knots must be finite and rise, and number {} is {} after {}. Sort "
                    "the table, and remove repeated knots.",
                    i + 1, knots[i], knots[i - 1]));
  }
  return knots;
}

/// The sum of each value times its hat function. A hat has a second zero on its right, so that the
/// first is an inner knot, as in the whole table.
Expr sum_of_hats(const Expr& x, std::span<const double> knots, std::span<const Expr> ys) {
  Expr sum;
  for (std::size_t i = 0; i < knots.size(); ++i) {
    const std::size_t first = std::max<std::size_t>(i, 1) - 1;
    std::vector<double> hat(std::min(i + 3, knots.size()) - first);
    hat[i - first] = 1;
    sum += ys[i] * (*LookupTable::linear(knots.subspan(first, hat.size()), hat))(x);
  }
  return sum;
}

}  // namespace

LookupTable::LookupTable(std::span<const double> knots, std::vector<Piece> pieces,
                         std::array<double, 2> ends)
    : knots_(knots.begin(), knots.end()),
      pieces_(std::move(pieces)),
      ends_(ends),
      pieces_per_length_(double(pieces_.size()) / (knots.back() - knots.front())) {}

LookupTable::Shared LookupTable::intern(LookupTable table) {
  std::uint64_t hash = 0;
  const auto mix = [&](std::span<const double> values) {
    for (const double value : values)
      hash = (hash ^ (hash >> 29) ^ std::bit_cast<std::uint64_t>(value + 0.0)) * 0x9e3779b97f4a7c15;
  };
  mix(table.knots_);
  std::ranges::for_each(table.pieces_, mix);
  mix(table.ends_);

  auto& [mutex, tables] = table_registry();
  const std::scoped_lock lock(mutex);
  std::erase_if(tables, [](const auto& entry) { return entry.second.expired(); });
  // Thirty bits, so that probing past a collision cannot overflow.
  for (table.id_ = static_cast<int>(hash >> 34);; ++table.id_) {
    std::weak_ptr<const LookupTable>& place = tables[table.id_];
    Shared known = place.lock();
    if (known == nullptr) {
      place = known = std::make_shared<LookupTable>(std::move(table));
      return known;
    }
    if (known->knots_ == table.knots_ && known->pieces_ == table.pieces_ &&
        known->ends_ == table.ends_)
      return known;
  }
}

LookupTable::Shared LookupTable::find(int id) {
  auto& [mutex, tables] = table_registry();
  const std::scoped_lock lock(mutex);
  return Shared(tables.at(id));
}

LookupTable::Shared LookupTable::linear(std::span<const double> xs, std::span<const double> ys) {
  std::vector<Piece> pieces(xs.size() - 1);
  for (std::size_t i = 0; i < pieces.size(); ++i)
    pieces[i] = {ys[i], (ys[i + 1] - ys[i]) / (xs[i + 1] - xs[i])};
  return intern({xs, std::move(pieces), {ys.front(), ys.back()}});
}

LookupTable::Shared LookupTable::monotone_cubic(std::span<const double> xs,
                                                std::span<const double> ys) {
  const std::size_t count = xs.size() - 1;
  if (count == 1) return linear(xs, ys);
  const auto width = [&](std::size_t i) { return xs[i + 1] - xs[i]; };
  const auto secant = [&](std::size_t i) { return (ys[i + 1] - ys[i]) / width(i); };
  const auto slope = [&](std::size_t i) {
    if (i == 0) return end_slope(width(0), width(1), secant(0), secant(1));
    if (i == count) return end_slope(width(i - 1), width(i - 2), secant(i - 1), secant(i - 2));
    return inner_slope(width(i - 1), width(i), secant(i - 1), secant(i));
  };
  std::vector<Piece> pieces(count);
  for (std::size_t i = 0; i < count; ++i) {
    const double bend = (slope(i) + slope(i + 1) - 2 * secant(i)) / width(i);
    pieces[i] = {ys[i], slope(i), (secant(i) - slope(i)) / width(i) - bend, bend / width(i)};
  }
  return intern({xs, std::move(pieces), {ys.front(), ys.back()}});
}

LookupTable::Shared LookupTable::derivative() const {
  std::vector<Piece> slopes = pieces_;
  for (Piece& c : slopes) c = {c[1], 2 * c[2], 3 * c[3], 0};
  return intern({knots_, std::move(slopes), {0, 0}});
}

int LookupTable::degree() const {
  int highest = 3;
  while (highest > 0 &&
         std::ranges::all_of(pieces_, [&](const Piece& c) { return c[highest] == 0; }))
    --highest;
  return highest;
}

// Evenly spaced knots need no search.
std::size_t LookupTable::piece_of(double x) const {
  const double place = (x - knots_.front()) * pieces_per_length_;
  const auto guess = static_cast<std::size_t>(std::fmin(place, double(pieces_.size() - 1)));
  if (knots_[guess] <= x && x < knots_[guess + 1]) return guess;
  return std::upper_bound(knots_.begin() + 1, knots_.end() - 1, x) - knots_.begin() - 1;
}

double LookupTable::operator()(double x) const {
  if (x < knots_.front()) return ends_[0];
  if (!(x <= knots_.back())) return std::isnan(x) ? x : ends_[1];
  const std::size_t i = piece_of(x);
  const Piece& c = pieces_[i];
  const double d = x - knots_[i];
  return c[0] + d * (c[1] + d * (c[2] + d * c[3]));
}

Expr LookupTable::operator()(const Expr& x) const {
  return Graph::apply(Op::lookup, x, {}, {}, id_);
}

Expr interpolate(Interpolation kind, const Expr& x, std::span<const Expr> xs,
                 std::span<const Expr> ys) {
  const std::vector<double> knots = checked_knots(xs, ys.size());
  if (!are_constant(ys)) {
    if (kind == Interpolation::linear) return sum_of_hats(x, knots, ys);
    throw InputError("a spline's values vary. Make them constants, or use interp.");
  }
  const std::vector<double> values = numbers(ys);
  if (!std::ranges::all_of(values, [](double y) { return std::isfinite(y); }))
    throw InputError("its table has a value that is not finite. Remove that point.");
  return (*(kind == Interpolation::linear ? LookupTable::linear : LookupTable::monotone_cubic)(
      knots, values))(x);
}

}  // namespace kalmark::detail
