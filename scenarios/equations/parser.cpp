#include "scenarios/equations/parser.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numbers>

#include "core/symbolic/graph.hpp"
#include "scenarios/equations/functions.hpp"
#include "support/limits.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Bytes past ASCII count as letters, so that Greek names work.
bool is_name_character(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || c == '_' || byte >= 0x80;
}

/// a <= b, which is 0 where either has no value.
Expr is_at_most(const Expr& a, const Expr& b) {
  const Expr gap = b - a;
  return if_less(b, a, 0, Graph::may_be_undefined(gap) ? if_less(-(gap * gap), 1, 1, 0) : 1);
}

struct Operator {
  std::string_view token;
  Term::Operation apply;  ///< Null for the matrix product.
};

// Where one token begins another, the longer comes first.
constexpr Operator comparisons[]{
    {"<=", [](std::span<const Expr> x) { return is_at_most(x[0], x[1]); }},
    {">=", [](std::span<const Expr> x) { return is_at_most(x[1], x[0]); }},
    {"<", [](std::span<const Expr> x) { return if_less(x[0], x[1], 1, 0); }},
    {">", [](std::span<const Expr> x) { return if_less(x[1], x[0], 1, 0); }}};
constexpr Operator additions[]{{"+", plus}, {"-", minus}};
constexpr Operator multiplications[]{
    {"*", times}, {"/", [](std::span<const Expr> x) { return x[0] / x[1]; }}, {"@", nullptr}};

class Parser {
 public:
  Parser(std::string_view text, const Scope& scope) : text_(text), scope_(scope) {}

  Shaped<Expression> parse() try {
    if (text_.size() > limits::expression_characters) {
      throw ExpressionError(
          limits::expression_characters,
          fmt::format(
              "it is longer than the limit of {} characters. Name its parts under [definitions].",
              limits::expression_characters));
    }
    const Terms result = comparison();
    if (peek() == ')' || peek() == ']') fail("this bracket closes nothing. Remove it.");
    if (at_ < text_.size()) expect_operator("an operator should come here: + - * / ^ @ < or >.");
    return expansion_.finish(result);
  } catch (const ShapeError& error) {
    throw ExpressionError(0, fmt::format("it {}", error.what()));
  }

 private:
  [[noreturn]] void fail(const std::string& problem) const { throw ExpressionError(at_, problem); }

  /// With advice on what other languages have there.
  [[noreturn]] void expect_operator(const std::string& otherwise) {
    const char next = peek();
    if (next == '=' || next == '!')
      fail("there is no test for equality. Write abs(a - b) < tolerance.");
    const std::string_view rest = text_.substr(at_);
    if (next == '&' || next == '|' || rest.starts_with("and ") || rest.starts_with("or "))
      fail(
          "a comparison is 1 or 0. Write (a < b) * (c < d) for 'and', and max(a < b, c < d) for "
          "'or'.");
    if (next == '\'' || rest.starts_with(".T")) fail("write transpose(...) for a transpose.");
    fail(otherwise);
  }

  /// The result of `expand`, whose ShapeError is put down to `what` at that place.
  template <class Expand>
  static Terms at_place(std::size_t place, std::string_view what, const Expand& expand) try {
    return expand();
  } catch (const ShapeError& error) {
    throw ExpressionError(place, fmt::format("{} {}", what, error.what()));
  }

  char peek() {
    while (at_ < text_.size() && std::isspace(static_cast<unsigned char>(text_[at_])) != 0) ++at_;
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool accept(std::string_view token) {
    peek();
    const bool found = text_.substr(at_).starts_with(token);
    if (found) at_ += token.size();
    return found;
  }

  /// Null if none of them comes next.
  const Operator* accept_one_of(std::span<const Operator> operators) {
    for (const Operator& candidate : operators) {
      if (accept(candidate.token)) return &candidate;
    }
    return nullptr;
  }

  /// `end` is the place after the operator.
  Terms combine(const Operator& infix, std::size_t end, const Terms& left, const Terms& right) {
    return at_place(end - infix.token.size(), fmt::format("'{}'", infix.token), [&] {
      return infix.apply != nullptr ? expansion_.each(infix.apply, {left, right})
                                    : expansion_.product(left, right);
    });
  }

  Terms from_the_left(std::span<const Operator> operators, Terms (Parser::*operand)()) {
    Terms left = (this->*operand)();
    while (const Operator* const infix = accept_one_of(operators)) {
      const std::size_t end = at_;
      left = combine(*infix, end, left, (this->*operand)());
    }
    return left;
  }

  Terms comparison() {
    Terms left = sum();
    std::optional<Terms> all;
    while (const Operator* const infix = accept_one_of(comparisons)) {
      const std::size_t end = at_;
      Terms right = sum();
      const Terms holds = combine(*infix, end, left, right);
      all = all ? combine({infix->token, times}, end, *all, holds) : holds;
      left = std::move(right);
    }
    return all.value_or(left);
  }

  Terms sum() { return from_the_left(additions, &Parser::product); }
  Terms product() { return from_the_left(multiplications, &Parser::signed_power); }

  Terms signed_power() {
    if (++depth_ > limits::expression_nesting) {
      fail(fmt::format(
          "it is nested deeper than the limit of {}. Name its parts under [definitions].",
          limits::expression_nesting));
    }
    const auto negate = [](std::span<const Expr> x) { return -x[0]; };
    Terms result = accept("-")   ? expansion_.each(negate, {signed_power()})
                   : accept("+") ? signed_power()
                                 : power();
    --depth_;
    return result;
  }

  Terms power() {
    Terms base = indexed();
    if (!accept("^") && !accept("**")) return base;
    const std::size_t end = at_;
    return combine({"^", find_builtin("pow")->of_each_element}, end, base, signed_power());
  }

  Terms indexed() {
    Terms whole = atom();
    while (accept("[")) {
      const std::size_t opening = at_ - 1;
      std::vector<Slice> slices{slice()};
      while (accept(",")) slices.push_back(slice());
      close(opening);
      whole = at_place(opening, "this index", [&] { return sliced(whole, slices); });
    }
    return whole;
  }

  Slice slice() {
    const std::optional<int> first = whole_number();
    if (accept(":")) return {first, whole_number()};
    if (!first) fail("an index should come here: a whole number from 0, or a slice such as 0:2.");
    return {.first = first, .is_single = true};
  }

  std::optional<int> whole_number() {
    peek();
    short value = 0;
    const auto [end, error] =
        std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
    if (error != std::errc()) return std::nullopt;
    at_ = end - text_.data();
    return value;
  }

  Terms atom() {
    const char next = peek();
    const std::size_t start = at_;
    if (accept("(")) {
      Terms inner = comparison();
      close(start);
      return inner;
    }
    if (accept("[")) {
      const std::vector<Terms> items = list(start);
      return at_place(start, "this list", [&] { return stacked(items); });
    }
    if (is_digit(next) || next == '.') return numeral();
    if (!is_name_character(next)) fail("a number, a name or an opening bracket should come here.");
    while (at_ < text_.size() && is_name_character(text_[at_])) ++at_;
    const std::string_view name = text_.substr(start, at_ - start);
    return accept("(") ? call(name, start) : variable(name, start);
  }

  Terms numeral() {
    double value = 0;
    const auto [end, error] =
        std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
    if (error != std::errc())
      fail("this is not a number that a double can hold. Write it like 1.5e-3.");
    at_ = end - text_.data();
    return expansion_.constant(value);
  }

  /// Items between commas, up to the partner of the bracket at `opening`.
  std::vector<Terms> list(std::size_t opening) {
    std::vector<Terms> items{comparison()};
    while (accept(",") && peek() != ']') items.push_back(comparison());
    close(opening);
    return items;
  }

  void close(std::size_t opening) {
    const std::string_view closing = text_[opening] == '(' ? ")" : "]";
    if (accept(closing)) return;
    if (at_ < text_.size()) expect_operator("an operator or a closing bracket should come here.");
    throw ExpressionError(opening,
                          fmt::format("this bracket is never closed. Add a '{}'.", closing));
  }

  Terms call(std::string_view name, std::size_t start) {
    const Builtin* const builtin = find_builtin(name);
    if (builtin == nullptr) {
      std::vector<std::string> known;
      for (const Builtin& each : builtins()) known.emplace_back(each.name);
      throw ExpressionError(start,
                            fmt::format("'{}' is not a function. {}", name, suggest(name, known)));
    }
    const std::vector<Terms> arguments = list(at_ - 1);
    if (std::ssize(arguments) != builtin->operands) {
      throw ExpressionError(
          start, fmt::format("'{}' takes {} argument{}, not {}.", name, builtin->operands,
                             builtin->operands == 1 ? "" : "s", arguments.size()));
    }
    return at_place(start, fmt::format("'{}'", name),
                    [&] { return (*builtin)(expansion_, arguments); });
  }

  Terms variable(std::string_view name, std::size_t start) {
    if (const auto found = scope_.find(name); found != scope_.end())
      return expansion_.variables(found->second.shape, found->second.first);
    if (name == "pi") return expansion_.constant(std::numbers::pi);
    if (find_builtin(name) != nullptr)
      throw ExpressionError(start, fmt::format("'{0}' is a function. Write {0}(...).", name));
    std::vector<std::string> known;
    for (const auto& entry : scope_) known.push_back(entry.first);
    std::ranges::stable_sort(known, {},
                             [&](const std::string& each) { return scope_.at(each).first; });
    throw ExpressionError(start,
                          fmt::format("'{}' is not a known name. {}", name, suggest(name, known)));
  }

  std::string_view text_;
  const Scope& scope_;
  Expansion expansion_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

}  // namespace

Shaped<Expression> parse_expression(std::string_view text, const Scope& scope) {
  return Parser(text, scope).parse();
}

std::vector<std::string> names_in(std::string_view text) {
  std::vector<std::string> names;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (!is_name_character(text[at])) continue;
    const std::size_t start = at;
    // What begins with a digit is a number, such as 1.e5.
    const bool is_number = is_digit(text[start]);
    while (at < text.size() && (is_name_character(text[at]) || (is_number && text[at] == '.')))
      ++at;
    const std::size_t next = text.find_first_not_of(" \t\r\n", at);
    if (!is_number && (next == std::string_view::npos || text[next] != '('))
      names.emplace_back(text.substr(start, at - start));
  }
  return names;
}

bool is_free_name(std::string_view name) {
  return !name.empty() && !is_digit(name[0]) && std::ranges::all_of(name, is_name_character) &&
         name != "pi";
}

}  // namespace kalmark::detail
