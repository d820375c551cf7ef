#include "scenarios/equations/expression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

namespace kalmark::detail {
namespace {

bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xc0) == 0x80; }

}  // namespace

Expression::Expression(std::span<const Term> terms, int root) {
  std::unordered_map<int, int> places;
  // A term, and how many of its operands are done. A long sum is too deep for recursion.
  std::vector<std::pair<int, std::size_t>> path{{root, 0}};
  while (!path.empty()) {
    const auto [term, done] = path.back();
    if (done < terms[term].operands.size()) {
      ++path.back().second;
      if (const int next = terms[term].operands[done]; !places.contains(next))
        path.emplace_back(next, 0);
      continue;
    }
    places[term] = static_cast<int>(terms_.size());
    for (int& operand : terms_.emplace_back(terms[term]).operands) operand = places[operand];
    path.pop_back();
  }
}

Expr Expression::evaluate(const std::function<Expr(int)>& variable) const {
  std::vector<Expr> values;
  std::vector<Expr> operands;
  values.reserve(terms_.size());
  for (const Term& term : terms_) {
    operands.clear();
    for (const int operand : term.operands) operands.push_back(values[operand]);
    values.push_back(term.apply != nullptr ? term.apply(operands)
                     : term.variable >= 0  ? variable(term.variable)
                                           : Expr(term.constant));
  }
  return values.back();
}

std::vector<int> Expression::variables() const {
  std::vector<int> used;
  for (const Term& term : terms_) {
    if (term.variable >= 0) used.push_back(term.variable);
  }
  return used;
}

bool Expression::has_table() const { return std::ranges::any_of(terms_, &Term::is_table); }

std::string describe(const ExpressionError& error, std::string_view text) {
  constexpr std::size_t reach = 50;
  const auto characters = [](std::string_view part) {
    return part.size() - std::ranges::count_if(part, is_continuation);
  };
  std::size_t first = error.place - std::min(error.place, reach);
  std::size_t last = std::min(text.size(), error.place + reach);
  while (first > 0 && is_continuation(text[first])) --first;
  while (last < text.size() && is_continuation(text[last])) ++last;
  std::string shown(text.substr(first, last - first));
  std::ranges::replace_if(
      shown, [](unsigned char c) { return c < ' '; }, ' ');
  return fmt::format("at character {}: {}\n    {}\n    {}^",
                     characters(text.substr(0, error.place)) + 1, error.what(), shown,
                     std::string(characters(text.substr(first, error.place - first)), ' '));
}

}  // namespace kalmark::detail
