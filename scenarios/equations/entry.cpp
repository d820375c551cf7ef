#include "scenarios/equations/entry.hpp"

#include <fmt/format.h>

#include "support/settings/components.hpp"
#include "support/tables/unit_names.hpp"

namespace kalmark::detail {

Entry::Entry(Section& its_table, const std::string& kind, std::size_t index,
             const Vocabulary& vocabulary)
    : table(its_table),
      name(table.text("name", Section::required, "")),
      key(kind + "." + (is_free_name(name) ? name : std::to_string(index + 1))),
      vocabulary_(vocabulary) {}

void Entry::read_size(int most) {
  if (table.has("size"))
    shape = Shape::vector(table.count("size", Section::required, 1, most, "of the vector"));
}

Texts Entry::names() const {
  if (shape.rank() == 0) return {name};
  Texts all(shape.size());
  for (int i = 0; i < shape.size(); ++i) all[i] = component_name(name, i, shape.size());
  return all;
}

FormulaList Entry::given(const std::string& member, const Shape& of, const KeyRule& rule,
                         const std::string& help) const {
  const Value* const value = table.peek(member);
  if (value == nullptr) return FormulaList(of.size());
  if (value->is_number()) table.number(member, Section::required, rule.sign, help);
  table.record(member, *value, help);
  return vocabulary_.parse_components(table, member, *value, of, rule);
}

std::vector<Formula> Entry::formulas(const std::string& member, const KeyRule& rule,
                                     const std::string& help) const {
  if (!table.has(member)) table.number(member, rule.fallback, rule.sign, help);
  std::vector<Formula> all;
  for (const std::optional<Formula>& formula : given(member, shape, rule, help)) {
    if (!formula && !rule.fallback)
      table.fail(member, fmt::format("is missing for {}. Give it for every component.",
                                     names()[all.size()]));
    all.push_back(formula.value_or(Formula{Expression(rule.fallback.value_or(0))}));
  }
  return all;
}

Numbers Entry::constants(const std::string& member, Sign sign, const std::string& help,
                         bool one_serves, std::optional<double> fallback) const {
  Numbers all;
  for (const Formula& formula : formulas(member, {0, sign, fallback, one_serves}, help))
    all.push_back(vocabulary_.value_of(formula));
  return all;
}

std::vector<const Value*> Entry::values(const std::string& member, std::size_t count,
                                        Value::Kind kind, const std::string& help) const {
  const Value* const value = table.peek(member);
  std::vector<const Value*> all(count);
  if (value == nullptr) return all;
  table.record(member, *value, help);
  const auto refuse = [&] {
    table.fail(member, fmt::format("has {:.60}. Use {}{}.", to_inline_toml(*value),
                                   kind == Value::Kind::text ? "text in quotes" : "true or false",
                                   count > 1 ? fmt::format(", or a list of {}", count) : ""));
  };
  const bool is_table = value->kind == Value::Kind::table;
  const Value* const whole = is_table ? value->find(all_components) : value;
  const bool is_list = whole != nullptr && whole->kind == Value::Kind::array;
  if (is_list && whole->items.size() != count) refuse();
  for (std::size_t i = 0; i < count; ++i) all[i] = is_list ? &whole->items[i] : whole;
  for (const Value& item : is_table ? std::span(value->items) : std::span<const Value>()) {
    if (&item == whole) continue;
    const std::size_t index = component_index(item.key).value_or(count);
    if (index >= count) refuse();
    all[index] = &item;
  }
  for (const Value* each : all) {
    if (each != nullptr && each->kind != kind) refuse();
  }
  return all;
}

std::vector<bool> Entry::flags(const std::string& member, const std::string& help) const {
  if (!table.has(member)) table.boolean(member, false, help);
  std::vector<bool> all;
  for (const Value* value : values(member, shape.size(), Value::Kind::boolean, help))
    all.push_back(value != nullptr && value->integer != 0);
  return all;
}

Texts Entry::texts(const std::string& member, const std::string& help) const {
  Texts all;
  for (const Value* value : values(member, shape.size(), Value::Kind::text, help))
    all.push_back(value != nullptr ? value->text : "");
  return all;
}

std::vector<Unit> Entry::units() const {
  const std::vector<bool> angles = flags("angle", "");
  std::vector<Unit> all;
  for (const std::string& label : texts("unit", "a label")) {
    const bool is_angle = angles[all.size()];
    const bool in_degrees = units_agree(label, "deg");
    if (is_angle && !in_degrees && !label.empty() && !units_agree(label, "rad"))
      table.fail(
          "unit",
          fmt::format(R"(is '{}', and an angle wraps in "rad" or in "deg". Use one of those.)",
                      label));
    all.push_back({label, !is_angle ? 0 : in_degrees ? turn_in_degrees : turn_in_radians});
  }
  return all;
}

std::vector<Signal> Entry::signals(const Texts& its_names, const std::string& member,
                                   const Texts& usual, const std::vector<Unit>& its_units) const {
  const std::vector<const Value*> headings =
      values(member, usual.size(), Value::Kind::text, "its heading in a log");
  std::vector<Signal> all;
  for (std::size_t i = 0; i < usual.size(); ++i) {
    Signal& signal = all.emplace_back(Signal{its_names[i], usual[i]});
    if (shape.rank() == 1) signal.vector = name;
    if (headings[i] != nullptr) {
      const bool is_stem = shape.rank() == 1 && headings[i] == table.peek(member);
      signal.heading =
          headings[i]->text + (is_stem ? signal.name.substr(signal.name.rfind('_')) : "");
    }
    if (its_units.empty()) continue;
    signal.unit = its_units[i].turn == turn_in_radians ? "rad" : its_units[i].label;
    signal.is_angle = its_units[i].turn > 0;
  }
  return all;
}

void Entry::read_calibration(std::span<Signal> all) const {
  const Shape of = shape.rank() == 0 ? Shape() : Shape::vector(static_cast<int>(all.size()));
  const FormulaList scales = given("scale", of, {}, "on its cells in a log");
  const FormulaList offsets = given("offset", of, {}, "added after that");
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (const std::optional<Formula>& scale = scales[i])
      all[i].scale = vocabulary_.value_of(*scale);
    if (const std::optional<Formula>& offset = offsets[i])
      all[i].offset = vocabulary_.value_of(*offset);
    if (all[i].scale == 0)
      table.fail("scale", "is 0, which leaves nothing of the column. Use another.");
  }
}

}  // namespace kalmark::detail
