#include "scenarios/equations/vocabulary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/geometry/rotation.hpp"
#include "kalmark/error.hpp"
#include "scenarios/equations/expansion.hpp"
#include "support/joined.hpp"
#include "support/limits.hpp"
#include "support/settings/components.hpp"

namespace kalmark::detail {
namespace {

constexpr int clock_names = 3;  // t, dt and k.
constexpr KeyRule any_equation{Uses::all};

std::string allowance(unsigned allowed) {
  if (allowed == 0) return "numbers and constants";
  Texts parts{"constants", "t, dt, k"};
  if ((allowed & Uses::state) != 0) parts.emplace_back("states");
  if ((allowed & Uses::input) != 0) parts.emplace_back("inputs");
  if ((allowed & Uses::disturbance) != 0) parts.emplace_back("disturbances");
  return joined(parts);
}

Expr evaluate(const Expression& expression, const Exprs& values) {
  return expression.evaluate([&](int i) { return values[i]; });
}

bool is_plain(const Value& value) {
  return value.is_number() ||
         (value.kind == Value::Kind::array && std::ranges::all_of(value.items, is_plain));
}

void add_names_in(const Value& value, Texts& names) {
  std::ranges::move(names_in(value.text), std::back_inserter(names));
  for (const Value& item : value.items) add_names_in(item, names);
}

}  // namespace

Vocabulary::Vocabulary(bool lenient) : lenient_(lenient), taken_{"t", "dt"} {
  for (const std::string name : {"t", "dt", "k"}) scope_[name] = add_variables(name, {});
  uses_.assign(clock_names, Uses::clock);
}

bool Vocabulary::claim_name(const Section& table, const std::string& key, const std::string& name) {
  const bool is_new = taken_.insert(name).second;
  // A spring constant is so often called k that a user's own k hides the frame number.
  if (is_new) scope_.erase(name);
  if (lenient_) return is_new && is_free_name(name);
  if (!is_free_name(name))
    table.fail(key, fmt::format("gives the name '{}', which expressions cannot use. Use letters, "
                                "digits and underscores, begin with a letter, and avoid 'pi'.",
                                name));
  if (!is_new)
    table.fail(key, fmt::format("gives the name '{}', which is taken. Rename one of them.", name));
  return true;
}

Variable Vocabulary::add_variables(const std::string& name, const Shape& shape) {
  Variable variable{shape, static_cast<int>(names_.size())};
  names_.resize(names_.size() + shape.size(), name);
  return variable;
}

void Vocabulary::add(const Section& table, const std::string& name, const Shape& shape,
                     unsigned use) {
  const Variable whole = add_variables(name, shape);
  uses_.resize(names_.size(), use);
  if (claim_name(table, "name", name)) scope_[name] = whole;
  for (int i = 0; shape.rank() == 1 && i < shape.size(); ++i) {
    const std::string& component = names_[whole.first + i] = component_name(name, i, shape.size());
    if (claim_name(table, "name", component)) scope_[component] = {{}, whole.first + i};
  }
  if (use == Uses::state && shape.rank() < 2) reals_ += shape.size();
}

void Vocabulary::add_rotation(const Section& table, const std::string& name) {
  int place = static_cast<int>(names_.size());
  add(table, name, Shape::matrix(3, 3), Uses::state);
  for (int row = 0; row < 3; ++row) {
    const std::string error = component_name(name, row, 3);
    claim_name(table, "name", error);
    for (const char column : {'x', 'y', 'z'}) {
      const std::string& entry = names_[place] = error + column;
      if (claim_name(table, "name", entry)) scope_[entry] = {{}, place};
      ++place;
    }
  }
  ++rotations_;
}

void Vocabulary::read_definitions(Section& tables) {
  first_definition_ = static_cast<int>(names_.size());
  at_rest_.resize(names_.size());
  std::vector<Definition> definitions;
  std::vector<bool> usable;
  for (const std::string kind : {"constants", "definitions"}) {
    Section& table = tables.section(kind);
    if (table.keys().size() > limits::names)
      tables.fail(kind, fmt::format("passes the limit of {} names. Use fewer.", limits::names));
    for (const std::string& name : table.keys()) {
      usable.push_back(claim_name(table, name, name));
      definitions.push_back({&table, name, fmt::format("{}.{}", kind, name)});
      table.record(name, *table.peek(name), "");
    }
  }
  std::vector<Variable> variables(definitions.size());
  for (const int i : order_definitions(definitions)) {
    const std::string& name = definitions[i].name;
    const auto& [shape, first] = variables[i] = define(definitions[i]);
    if (!usable[i]) continue;
    scope_[name] = variables[i];
    for (int c = 0; shape.rank() == 1 && c < shape.size(); ++c) {
      if (const std::string component = component_name(name, c, shape.size());
          !taken_.contains(component))
        scope_[component] = {{}, first + c};
    }
  }
  for (std::size_t i = 0; i < definitions.size(); ++i) {
    const auto& [table, name, key] = definitions[i];
    const Variable& variable = defined_[key] = variables[i];
    if (is_plain(*table->peek(name)))
      plain_constants_.push_back(
          {key, variable,
           numbers(std::span(at_rest_).subspan(variable.first, variable.shape.size()))});
  }
}

// Kahn's topological sort.
std::vector<int> Vocabulary::order_definitions(const std::vector<Definition>& definitions) const {
  std::map<std::string, int> places;
  for (int i = 0; i < std::ssize(definitions); ++i) {
    if (!scope_.contains(definitions[i].name)) places.emplace(definitions[i].name, i);
  }
  std::vector<int> order;
  std::vector<int> waiting(definitions.size());
  std::vector<std::vector<int>> users(definitions.size());
  for (int i = 0; i < std::ssize(definitions); ++i) {
    Texts names;
    add_names_in(*definitions[i].table->peek(definitions[i].name), names);
    for (const std::string& name : names) {
      const auto component = taken_.contains(name) ? std::nullopt : split_component(name);
      const auto used = places.find(component ? component->vector : name);
      if (used == places.end() || name == "pi") continue;
      ++waiting[i];
      users[used->second].push_back(i);
    }
    if (waiting[i] == 0) order.push_back(i);
  }
  for (std::size_t done = 0; done < order.size(); ++done) {
    for (const int user : users[order[done]]) {
      if (--waiting[user] == 0) order.push_back(user);
    }
  }
  for (std::size_t i = 0; i < definitions.size(); ++i) {
    if (waiting[i] > 0)
      definitions[i].table->fail(definitions[i].name,
                                 "rests on a circle of definitions. Break the circle.");
  }
  return order;
}

Variable Vocabulary::define(const Definition& definition) {
  const auto& [table, name, key] = definition;
  const Value& value = *table->peek(name);
  const Value* const whole = value.kind == Value::Kind::table ? value.find(all_components) : &value;
  if (whole == nullptr)
    table->fail(name, R"(is a table. Give a number, a list, or { file = "...", column = "..." }.)");
  if (value.is_number()) table->number(name, Section::required, Sign::any, "");
  const Shape shape = parse(*table, name, *whole, any_equation).shape;
  if (names_.size() + shape.size() > limits::variables)
    table->fail(name, fmt::format("takes the model past the limit of {} numbers. Use fewer.",
                                  limits::variables));
  for (const std::optional<Formula>& entry :
       parse_components(*table, name, value, shape, any_equation)) {
    if (!entry) continue;
    definitions_.push_back(entry->expression);
    uses_.push_back(entry->uses);
    at_rest_.push_back(entry->uses == 0 ? value_of(*entry) : 0);
  }
  return add_variables(name, shape);
}

Shaped<Formula> Vocabulary::parse_text(const Section& table, const std::string& key,
                                       const Value& value) const try {
  Shaped<Expression> parsed = parse_expression(value.text, scope_);
  Shaped<Formula> formulas{parsed.shape};
  for (Expression& expression : parsed.entries) {
    Formula& formula = formulas.entries.emplace_back(Formula{std::move(expression)});
    for (const int variable : formula.expression.variables()) formula.uses |= uses_[variable];
  }
  return formulas;
} catch (const ExpressionError& error) {
  table.fail(key, describe(error, value.text));
}

void Vocabulary::check(const Section& table, const std::string& key, const Formula& formula,
                       const KeyRule& rule) const {
  for (const int variable : formula.expression.variables()) {
    if ((uses_[variable] & ~rule.allowed) != 0)
      table.fail(key, fmt::format("cannot depend on '{}'. Use only {}.", names_[variable],
                                  allowance(rule.allowed)));
  }
  if (formula.expression.has_table()) {
    try {
      Graph graph;
      formula.expression.evaluate(
          [&](int i) { return uses_[i] == 0 ? at_rest_[i] : graph.input(Op::state, i); });
    } catch (const InputError& error) {
      table.fail(key, fmt::format("cannot interpolate: {}", error.what()));
    }
  }
  // An equation may have no value. That is found, and explained, where it is run.
  if (formula.uses != 0 || rule.allowed == Uses::all) return;
  const double x = value_of(formula);
  const bool is_signed = rule.sign != Sign::non_negative;
  if (!(std::abs(x) <= 1e100) || (!is_signed && x < 0))
    table.fail(key, fmt::format("comes to {}. Use a finite number{}.", x,
                                is_signed ? "" : ", which cannot be negative"));
}

Shaped<Formula> Vocabulary::parse(const Section& table, const std::string& key, const Value& value,
                                  const KeyRule& rule) const {
  if (value.kind == Value::Kind::array) {
    std::vector<Shaped<Formula>> items;
    items.reserve(value.items.size());
    for (const Value& item : value.items) items.push_back(parse(table, key, item, rule));
    try {
      return stacked(items);
    } catch (const ShapeError& error) {
      table.fail(key, error.what());
    }
  }
  if (!value.is_number() && value.kind != Value::Kind::text)
    table.fail(key, "has something that is neither a number nor an expression in quotes. Mend it.");
  if (value.is_number() && !std::isfinite(value.number))
    table.fail(key, fmt::format("has {}. Use a finite number.", value.number));
  Shaped<Formula> formulas = value.is_number() ? Shaped<Formula>{{}, {{Expression(value.number)}}}
                                               : parse_text(table, key, value);
  for (const Formula& formula : formulas.entries) check(table, key, formula, rule);
  return formulas;
}

FormulaList Vocabulary::parse_components(const Section& table, const std::string& key,
                                         const Value& value, const Shape& shape,
                                         const KeyRule& rule) const {
  if (value.kind != Value::Kind::table) {
    const Shaped<Formula> given = parse(table, key, value, rule);
    if (given.shape == shape) return {given.entries.begin(), given.entries.end()};
    const Formula& first = given.entries[0];
    // Zero is the same in any shape.
    if (given.shape.rank() == 0 && (rule.one_serves || (first.uses == 0 && value_of(first) == 0)))
      return FormulaList(shape.size(), first);
    table.fail(key, fmt::format("is {}, and must be {}. {}", given.shape.text(), shape.text(),
                                given.shape.rank() == 2 && shape.rank() == 1
                                    ? "The product of a matrix and a vector is written with @."
                                    : "Give it that shape."));
  }
  const Value* const whole = value.find(all_components);
  FormulaList formulas = whole != nullptr ? parse_components(table, key, *whole, shape, rule)
                                          : FormulaList(shape.size());
  for (const Value& item : value.items) {
    if (&item == whole) continue;
    const std::optional<int> index = component_index(item.key);
    if (!index || shape.rank() != 1 || *index >= shape.size())
      table.fail(key, fmt::format("is {}, so it has no component '{}'. Set it whole.", shape.text(),
                                  item.key));
    formulas[*index] = parse_components(table, key, item, {}, rule)[0];
  }
  return formulas;
}

std::pair<int, int> Vocabulary::inputs_and_disturbances() const {
  const auto declared = std::span(uses_).first(first_definition_);
  return {static_cast<int>(std::ranges::count(declared, Uses::input)),
          static_cast<int>(std::ranges::count(declared, Uses::disturbance))};
}

double Vocabulary::value_of(const Formula& constant) const {
  return number(evaluate(constant.expression, at_rest_));
}

Texts Vocabulary::plain_constants_in(const Formula& formula) const {
  std::vector<bool> used(names_.size());
  for (const int variable : formula.expression.variables()) used[variable] = true;
  bool has_table = formula.expression.has_table();
  for (std::size_t i = definitions_.size(); i-- > 0;) {
    if (!used[first_definition_ + i]) continue;
    has_table = has_table || definitions_[i].has_table();
    for (const int variable : definitions_[i].variables()) used[variable] = true;
  }
  Texts keys;
  for (const auto& [key, variable, values] : plain_constants_) {
    const auto first = used.begin() + variable.first;
    if (std::count(first, first + std::ssize(values), true) > 0 &&
        (variable.shape.rank() == 0 || !has_table))
      keys.push_back(key);
  }
  return keys;
}

Exprs Vocabulary::values(const Operands& operands) const {
  Exprs all{operands.t, operands.dt, operands.k};
  Unpack state(operands.state);
  for (int i = 0; i < reals_; ++i) all << state.scalar();
  for (int i = 0; i < rotations_; ++i) {
    for (const Vec3& row : rotation_matrix(state.quat())) all << row;
  }
  all.insert(all.end(), operands.inputs.begin(), operands.inputs.end());
  all.insert(all.end(), operands.disturbances.begin(), operands.disturbances.end());
  all.resize(names_.size());
  for (std::size_t i = first_definition_; i < all.size(); ++i)
    all[i] = uses_[i] == 0 ? at_rest_[i] : evaluate(definitions_[i - first_definition_], all);
  return all;
}

std::vector<int> Vocabulary::places_of(const std::vector<Constant>& constants) const {
  std::vector<int> places;
  for (const Constant& constant : constants) {
    const auto found = defined_.find("constants." + constant.name);
    if (found == defined_.end())
      throw InputError(fmt::format("The model's constant '{}' is gone. Set constants one by one.",
                                   constant.name));
    const auto& [shape, first] = found->second;
    const int size = static_cast<int>(constant.components.size());
    if (const Shape own = size == 0 ? Shape() : Shape::vector(size); shape != own)
      throw InputError(
          fmt::format("The model's constant '{0}' is {1}, and was set to {2}. Give {1}.",
                      constant.name, own.text(), shape.text()));
    for (int i = 0; i < shape.size(); ++i) places.push_back(first + i);
  }
  return places;
}

Formulas Vocabulary::gather(const std::shared_ptr<const Vocabulary>& vocabulary,
                            FormulaList formulas, const kalmark::Model* model,
                            kalmark::Model::Function code) {
  const std::vector<int> constants =
      model != nullptr ? vocabulary->places_of(model->constants) : std::vector<int>();
  const auto call = [=, code = std::move(code)](const Operands& at, const Exprs& all) {
    Clock<Expr> clock{at.t, at.dt, at.k, at.inputs, at.disturbances};
    for (const int place : constants) clock.constants.push_back(all[place]);
    const auto rotations = all.begin() + clock_names + vocabulary->reals_;
    for (int i = 0; i < vocabulary->rotations_; ++i)
      std::copy_n(rotations + 9 * i, 9, clock.rotations.emplace_back().begin());
    return code({all.begin() + clock_names, rotations}, clock);
  };
  return [vocabulary, call, formulas = std::move(formulas)](const Operands& operands) {
    if (formulas.empty()) return Exprs();
    const Exprs all = vocabulary->values(operands);
    const bool coded = !std::ranges::all_of(formulas, &std::optional<Formula>::has_value);
    Exprs results = coded ? call(operands, all) : Exprs(formulas.size());
    if (results.size() != formulas.size()) {
      throw InputError(fmt::format(
          "A function of the model returned {} values. Return {}: one for each state and three for "
          "each rotation, or one for each measurement, or for each input. A vector has as many as "
          "its size, and a measured rotation the nine of its matrix.",
          results.size(), formulas.size()));
    }
    for (std::size_t i = 0; i < formulas.size(); ++i) {
      if (const auto& formula = formulas[i]) results[i] = evaluate(formula->expression, all);
    }
    return results;
  };
}

}  // namespace kalmark::detail
