#include "scenarios/equations/expression.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numbers>

#include "core/symbolic/graph.hpp"
#include "support/limits.hpp"
#include "support/suggest.hpp"

namespace kalmark::detail {
namespace {

struct Builtin {
  std::string_view name;
  int operands;
  Expr (*apply)(const Expr*);
};

using Args = const Expr*;

/// What is neither below nor above zero is zero, or has no value and keeps none.
Expr sign(const Expr& x) {
  return if_less(x, 0, -1, if_less(0, x, 1, Graph::may_be_undefined(x) ? frozen(x) : 0));
}

constexpr std::array<Builtin, 26> builtins{{
    {"abs", 1, [](Args x) { return abs(x[0]); }},
    {"acos", 1, [](Args x) { return acos(x[0]); }},
    {"asin", 1, [](Args x) { return asin(x[0]); }},
    {"atan", 1, [](Args x) { return atan(x[0]); }},
    {"atan2", 2, [](Args x) { return atan2(x[0], x[1]); }},
    {"ceil", 1, [](Args x) { return -floor(-x[0]); }},
    {"cos", 1, [](Args x) { return cos(x[0]); }},
    {"cosh", 1, [](Args x) { return cosh(x[0]); }},
    {"exp", 1, [](Args x) { return exp(x[0]); }},
    {"floor", 1, [](Args x) { return floor(x[0]); }},
    {"hypot", 2, [](Args x) { return hypot(x[0], x[1]); }},
    {"if_less", 4, [](Args x) { return if_less(x[0], x[1], x[2], x[3]); }},
    {"ln", 1, [](Args x) { return log(x[0]); }},
    {"log", 1, [](Args x) { return log(x[0]); }},
    {"log10", 1, [](Args x) { return log(x[0]) * std::numbers::log10e; }},
    {"max", 2, [](Args x) { return max(x[0], x[1]); }},
    {"min", 2, [](Args x) { return min(x[0], x[1]); }},
    {"pow", 2, [](Args x) { return pow(x[0], x[1]); }},
    {"sign", 1, [](Args x) { return sign(x[0]); }},
    {"sin", 1, [](Args x) { return sin(x[0]); }},
    {"sinc", 1, [](Args x) { return stumpff(1, x[0] * x[0]); }},
    {"sinh", 1, [](Args x) { return sinh(x[0]); }},
    {"sqrt", 1, [](Args x) { return sqrt(x[0]); }},
    {"tan", 1, [](Args x) { return tan(x[0]); }},
    {"tanh", 1, [](Args x) { return tanh(x[0]); }},
    {"wrap", 1, [](Args x) { return wrapped(x[0]); }},
}};

const Builtin* find_builtin(std::string_view name) {
  const auto* found = std::ranges::find(builtins, name, &Builtin::name);
  return found == builtins.end() ? nullptr : found;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Bytes past ASCII count as letters, so that Greek names work.
bool is_name_character(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || c == '_' || byte >= 0x80;
}

bool is_continuation(char c) { return (static_cast<unsigned char>(c) & 0xc0) == 0x80; }

}  // namespace

/// sum = product {(+|-) product}; product = signed {(*|/) signed}; signed = (+|-) signed | power;
/// power = atom [^ signed]. So -x^2 is -(x^2), and 2^3^2 is 2^9.
class Expression::Parser {
 public:
  Parser(std::string_view text, const std::vector<std::string>& names, std::vector<Item>& postfix)
      : text_(text), names_(names), postfix_(postfix) {}

  void parse() {
    if (text_.size() > limits::expression_characters) {
      throw ExpressionError(
          limits::expression_characters,
          fmt::format(
              "it is longer than the limit of {} characters. Name its parts under [definitions].",
              limits::expression_characters));
    }
    sum();
    if (peek() == ')') fail("this bracket closes nothing. Remove it.");
    if (at_ < text_.size()) fail("an operator should come here: + - * / or ^.");
  }

 private:
  [[noreturn]] void fail(const std::string& problem) const { throw ExpressionError(at_, problem); }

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

  void sum() {
    product();
    while (peek() == '+' || peek() == '-') {
      const bool adds = text_[at_++] == '+';
      product();
      postfix_.push_back(
          {2, adds ? +[](Args x) { return x[0] + x[1]; } : +[](Args x) { return x[0] - x[1]; }});
    }
  }

  void product() {
    signed_power();
    while (peek() == '*' || peek() == '/') {
      const bool multiplies = text_[at_++] == '*';
      signed_power();
      postfix_.push_back({2, multiplies ? +[](Args x) { return x[0] * x[1]; }
                                        : +[](Args x) { return x[0] / x[1]; }});
    }
  }

  void signed_power() {
    if (++depth_ > limits::expression_nesting) {
      fail(fmt::format(
          "it is nested deeper than the limit of {}. Name its parts under [definitions].",
          limits::expression_nesting));
    }
    if (accept("-")) {
      signed_power();
      postfix_.push_back({1, [](Args x) { return -x[0]; }});
    } else if (accept("+")) {
      signed_power();
    } else {
      atom();
      if (accept("^") || accept("**")) {
        signed_power();
        postfix_.push_back({2, find_builtin("pow")->apply});
      }
    }
    --depth_;
  }

  void atom() {
    const char next = peek();
    const std::size_t start = at_;
    if (accept("(")) {
      sum();
      close(start);
    } else if (is_digit(next) || next == '.') {
      double value = 0;
      const auto [end, error] =
          std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
      if (error != std::errc())
        fail("this is not a number that a double can hold. Write it like 1.5e-3.");
      at_ = end - text_.data();
      postfix_.push_back({.constant = value});
    } else if (is_name_character(next)) {
      while (at_ < text_.size() && is_name_character(text_[at_])) ++at_;
      const std::string_view name = text_.substr(start, at_ - start);
      if (accept("(")) {
        call(name, start, at_ - 1);
      } else {
        variable(name, start);
      }
    } else {
      fail("a number, a name or an opening bracket should come here.");
    }
  }

  void close(std::size_t opening) {
    if (accept(")")) return;
    if (at_ < text_.size()) fail("an operator or a closing bracket should come here.");
    throw ExpressionError(opening, "this bracket is never closed. Add a ')'.");
  }

  void call(std::string_view name, std::size_t start, std::size_t opening) {
    const Builtin* builtin = find_builtin(name);
    if (builtin == nullptr) {
      std::vector<std::string> known;
      known.reserve(builtins.size());
      for (const Builtin& each : builtins) known.emplace_back(each.name);
      throw ExpressionError(start,
                            fmt::format("'{}' is not a function. {}", name, suggest(name, known)));
    }
    int operands = 0;
    do {
      sum();
      ++operands;
    } while (accept(","));
    close(opening);
    if (operands != builtin->operands) {
      throw ExpressionError(
          start, fmt::format("'{}' takes {} argument{}, not {}.", name, builtin->operands,
                             builtin->operands == 1 ? "" : "s", operands));
    }
    postfix_.push_back({operands, builtin->apply});
  }

  void variable(std::string_view name, std::size_t start) {
    const auto found = std::ranges::find(names_, name);
    if (found != names_.end()) {
      postfix_.push_back({.variable = static_cast<int>(found - names_.begin())});
    } else if (name == "pi") {
      postfix_.push_back({.constant = std::numbers::pi});
    } else if (find_builtin(name) != nullptr) {
      throw ExpressionError(start, fmt::format("'{0}' is a function. Write {0}(...).", name));
    } else {
      throw ExpressionError(
          start, fmt::format("'{}' is not a known name. {}", name, suggest(name, names_)));
    }
  }

  std::string_view text_;
  const std::vector<std::string>& names_;
  std::vector<Item>& postfix_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

Expression::Expression(std::string_view text, const std::vector<std::string>& names) {
  Parser(text, names, postfix_).parse();
}

Expr Expression::evaluate(const std::function<Expr(int)>& variable) const {
  Exprs stack;
  for (const Item& item : postfix_) {
    const std::size_t base = stack.size() - item.operands;
    const Expr value = item.apply != nullptr ? item.apply(stack.data() + base)
                       : item.variable >= 0  ? variable(item.variable)
                                             : Expr(item.constant);
    stack.resize(base);
    stack.push_back(value);
  }
  return stack.back();
}

std::vector<int> Expression::variables() const {
  std::vector<int> used;
  for (const Item& item : postfix_) {
    if (item.variable >= 0) used.push_back(item.variable);
  }
  return used;
}

bool Expression::is_free_name(std::string_view name) {
  return !name.empty() && !is_digit(name[0]) && std::ranges::all_of(name, is_name_character) &&
         name != "pi";
}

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
