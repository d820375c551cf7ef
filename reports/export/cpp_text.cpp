#include "reports/export/cpp_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

namespace kalmark::detail {
namespace {

/// Keywords, and what the C library or a compiler may put at global scope, each between spaces.
constexpr std::string_view taken_names =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t"
    " char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr"
    " constinit continue decltype default delete do double dynamic_cast else enum explicit export"
    " extern false float for friend goto if inline int long mutable namespace new noexcept not"
    " not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires"
    " return short signed sizeof static static_assert static_cast struct switch template this"
    " thread_local throw true try typedef typeid typename typeof union unsigned using virtual void"
    " volatile wchar_t while xor xor_eq std posix main linux unix i386 errno assert stdin stdout"
    " stderr abs acos acosh asin asinh atan atan2 atanh cbrt ceil cos cosh erf erfc exp exp2 exp10"
    " expm1 fabs finite floor fma fmax fmin fmod gamma hypot j0 j1 jn lgamma log log2 log10 log1p"
    " nan pow remainder round sin sincos sinh sqrt tan tanh tgamma trunc y0 y1 yn abort access"
    " alarm clock close daemon div exit free index link open pause pipe puts raise rand random read"
    " remove rename select signal sleep stat sync system time timezone tm uint ulong wait write ";

bool is_letter_or_digit(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
}

/// How tightly an expression binds.
enum class Level { sum, product, sign, atom };

struct Term {
  std::string text;
  Level level = Level::atom;

  std::string at_least(Level wanted) const { return level < wanted ? "(" + text + ")" : text; }
};

Term leaf(std::string text) {
  const Level level = text.starts_with('-') ? Level::sign : Level::atom;
  return {std::move(text), level};
}

/// Parentheses keep the order of the operations, and so the rounding.
Term operation(const Node& node, const Term& a, const Term& b, const Term& c) {
  const auto infix = [&](char sign, Level level) {
    return Term{fmt::format("{} {} {}", a.at_least(level), sign, b.at_least(Level(int(level) + 1))),
                level};
  };
  const auto call = [&](std::string_view function) {
    return Term{fmt::format("{}({}{})", function, a.text,
                            operand_count(node.op) == 2 ? ", " + b.text : "")};
  };
  switch (node.op) {
    case Op::negate: return {"-" + a.at_least(Level::atom), Level::sign};
    case Op::sqrt: return call("std::sqrt");
    case Op::sin: return call("std::sin");
    case Op::cos: return call("std::cos");
    case Op::exp: return call("std::exp");
    case Op::log: return call("std::log");
    case Op::tanh: return call("std::tanh");
    case Op::floor: return call("std::floor");
    case Op::stumpff: return call(fmt::format("stumpff<{}>", static_cast<int>(node.value)));
    case Op::lookup: return call(fmt::format("{}{}", table_prefix, static_cast<int>(node.value)));
    case Op::add: return infix('+', Level::sum);
    case Op::subtract: return infix('-', Level::sum);
    case Op::multiply: return infix('*', Level::product);
    case Op::divide: return infix('/', Level::product);
    // Adding zero takes the sign from a zero, which has none in a study either.
    case Op::atan2: return {fmt::format("std::atan2({} + 0.0, {} + 0.0)", a.text, b.text)};
    case Op::pow: return call("std::pow");
    case Op::if_negative: return {fmt::format("({} < 0 ? {} : {})", a.text, b.text, c.text)};
    default: return leaf(literal(node.value));
  }
}

LeafNames::Name name_of(const Node& node, const LeafNames& names) {
  const auto index = static_cast<std::size_t>(node.value);
  switch (node.op) {
    case Op::state: return names.state.at(index);
    case Op::reference: return names.reference.at(index);
    case Op::parameter: return names.parameters.at(index);
    case Op::input: return names.inputs.at(index);
    default: return {std::array{"step.t", "step.dt", "step.k"}.at(index)};
  }
}

}  // namespace

std::string literal(double value) {
  if (std::isnan(value)) return "std::numeric_limits<double>::quiet_NaN()";
  if (std::isinf(value))
    return fmt::format("{}std::numeric_limits<double>::infinity()", value < 0 ? "-" : "");
  const std::string text = fmt::format("{}", value);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string braced(const std::vector<std::string>& items, int indent) {
  std::string text = "{";
  std::size_t column = 50;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (column + items[i].size() > 96) {
      text += "\n" + std::string(indent, ' ');
      column = indent;
    } else if (i > 0) {
      text += ' ';
    }
    text += items[i] + (i + 1 < items.size() ? "," : "");
    column += items[i].size() + 2;
  }
  return text + "}";
}

std::string braced(std::span<const double> values, int indent) {
  std::vector<std::string> items(values.size());
  std::ranges::transform(values, items.begin(), literal);
  return braced(items, indent);
}

std::string comment_text(std::string_view text) {
  std::string plain(text.substr(0, 80));
  std::ranges::replace_if(
      plain, [](char c) { return c < ' ' || c > '~' || c == '\\' || c == '?'; }, '_');
  return plain;
}

std::string word_of(std::string_view text) {
  std::string word;
  for (const char c : text.substr(0, 60)) {
    if (is_letter_or_digit(c)) {
      word += c;
    } else if (!word.empty() && word.back() != '_') {
      word += '_';
    }
  }
  if (word.ends_with('_')) word.pop_back();
  return word;
}

std::string namespace_name(std::string_view text) {
  const std::string word = word_of(text);
  if (word.empty()) return "model";
  if (word[0] <= '9') return "model_" + word;
  // A name without a small letter may be a macro.
  const bool taken = taken_names.find(" " + word + " ") != std::string_view::npos ||
                     std::ranges::none_of(word, [](char c) { return c >= 'a'; });
  return taken ? word + "_model" : word;
}

std::string class_name(std::string_view text) {
  std::string name;
  bool begins = true;
  for (const char c : word_of(text)) {
    if (c != '_') name += static_cast<char>(begins ? std::toupper(c) : std::tolower(c));
    begins = c == '_';
  }
  const bool plain =
      !name.empty() && name[0] > '9' && std::ranges::any_of(name, [](char c) { return c >= 'a'; });
  return plain ? name : "Filter" + name;
}

std::string statements(const Program& program, const LeafNames& names,
                       const std::vector<std::string>& targets) {
  constexpr std::size_t longest_inline = 48;
  std::vector<int> uses(program.code.size());
  for (const int id : program.outputs) ++uses[id];
  for (const Node& node : program.code) {
    for (int i = 0; i < operand_count(node.op); ++i) ++uses[node.operands[i]];
  }
  std::string aliases;
  std::string text;
  std::vector<Term> terms(program.code.size());
  int locals = 0;
  for (std::size_t id = 0; id < terms.size(); ++id) {
    const Node& node = program.code[id];
    if (node.op != Op::constant && operand_count(node.op) == 0) {
      const auto [source, alias] = name_of(node, names);
      if (!alias.empty()) aliases += fmt::format("  const double {} = {};\n", alias, source);
      terms[id] = leaf(alias.empty() ? source : alias);
      continue;
    }
    const auto [a, b, c] = node.operands;
    terms[id] = operation(node, terms[a], terms[b], terms[c]);
    if (node.op == Op::constant || (uses[id] == 1 && terms[id].text.size() <= longest_inline))
      continue;
    text += fmt::format("  const double v{} = {};\n", ++locals, terms[id].text);
    terms[id] = {fmt::format("v{}", locals)};
  }
  for (std::size_t i = 0; i < targets.size(); ++i) {
    const std::string& value = terms[program.outputs[i]].text;
    if (value != "0.0") text += fmt::format("  {}{};\n", targets[i], value);
  }
  return aliases + text;
}

}  // namespace kalmark::detail
