#include "scenarios/equations/vocabulary.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/geometry/rotation.hpp"
#include "kalmark/error.hpp"
#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

constexpr std::size_t most_names = 5000;
constexpr int clock_names = 3;  // t, dt and k.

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

}  // namespace

void Vocabulary::add_name(const Section& table, const std::string& key, std::string name,
                          unsigned use) {
  // A spring constant is so often called k that a user's own k hides the frame number.
  if (name == "k") names_[2].clear();
  const bool taken = std::ranges::count(names_, name) + std::ranges::count(reserved_, name) > 0;
  if (lenient_ && (taken || !Expression::is_free_name(name))) {
    name.clear();
  } else if (!Expression::is_free_name(name)) {
    table.fail(key, fmt::format("gives the name '{}', which expressions cannot use. Use letters, "
                                "digits and underscores, begin with a letter, and avoid 'pi'.",
                                name));
  } else if (taken) {
    table.fail(key, fmt::format("gives the name '{}', which is taken. Rename one of them.", name));
  }
  if (names_.size() == most_names) table.fail(key, "passes the limit of 5000 names. Use fewer.");
  names_.push_back(std::move(name));
  uses_.push_back(use);
}

std::string Vocabulary::add(Section& table, unsigned use) {
  std::string name = table.text("name", Section::required, "");
  add_name(table, "name", name, use);
  reals_ += use == Uses::state ? 1 : 0;
  return name;
}

std::string Vocabulary::add_rotation(Section& table) {
  std::string name = table.text("name", Section::required, "");
  for (const char* suffix : {"", "_x", "_y", "_z"}) {
    add_name(table, "name", name + suffix, Uses::state);
    reserved_.push_back(names_.back());
    names_.pop_back();
    uses_.pop_back();
  }
  for (const char row : {'x', 'y', 'z'}) {
    for (const char column : {'x', 'y', 'z'})
      add_name(table, "name", name + '_' + row + column, Uses::state);
  }
  ++rotations_;
  return name;
}

void Vocabulary::read_definitions(Section& tables) {
  first_definition_ = static_cast<int>(names_.size());
  std::vector<std::pair<Section*, std::string>> entries;
  for (const std::string name : {"constants", "definitions"}) {
    Section& table = tables.section(name);
    for (const std::string& key : table.keys()) {
      add_name(table, key, key, 0);
      entries.emplace_back(&table, key);
      definition_keys_.push_back(fmt::format("{}.{}", name, key));
    }
  }
  for (const auto& [table, key] : entries) {
    if (table->peek(key)->is_number())
      numbers_.emplace_back(definition_keys_[definitions_.size()], table->peek(key)->number);
    definitions_.push_back(
        read(*table, key, Section::required, Sign::any, Uses::all, "").expression);
  }
  order_definitions(entries);
  Exprs at_rest(names_.size());
  for (const int i : order_) {
    for (const int variable : definitions_[i].variables())
      uses_[first_definition_ + i] |= uses_[variable];
    at_rest[first_definition_ + i] = evaluate(definitions_[i], at_rest);
  }
  at_rest_ = std::move(at_rest);
}

// Kahn's topological sort.
void Vocabulary::order_definitions(const std::vector<std::pair<Section*, std::string>>& entries) {
  std::vector<int> waiting(entries.size());
  std::vector<std::vector<int>> users(entries.size());
  for (int i = 0; i < std::ssize(entries); ++i) {
    for (const int variable : definitions_[i].variables()) {
      if (variable < first_definition_) continue;
      ++waiting[i];
      users[variable - first_definition_].push_back(i);
    }
    if (waiting[i] == 0) order_.push_back(i);
  }
  for (std::size_t done = 0; done < order_.size(); ++done) {
    for (const int user : users[order_[done]]) {
      if (--waiting[user] == 0) order_.push_back(user);
    }
  }
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (waiting[i] > 0)
      entries[i].first->fail(entries[i].second,
                             "rests on a circle of definitions. Break the circle.");
  }
}

Formula Vocabulary::parse(const Section& table, const std::string& key, const Value& value,
                          Sign sign, unsigned allowed) const {
  if (!value.is_number() && value.kind != Value::Kind::text)
    table.fail(key, "has something that is neither a number nor an expression in quotes. Mend it.");
  if (value.is_number() && !std::isfinite(value.number))
    table.fail(key, fmt::format("has {}. Use a finite number.", value.number));
  const std::string text = value.is_number() ? fmt::format("{}", value.number) : value.text;
  const auto parsed = [&]() -> Expression {
    try {
      return {text, names_};
    } catch (const ExpressionError& error) {
      table.fail(key, describe(error, text));
    }
  };
  Formula formula{parsed()};
  for (const int variable : formula.expression.variables()) {
    formula.uses |= uses_[variable];
    if ((uses_[variable] & ~allowed) != 0)
      table.fail(key, fmt::format("cannot depend on '{}'. Use only {}.", names_[variable],
                                  allowance(allowed)));
  }
  // An equation may have no value. That is found, and explained, where it is run.
  if (formula.uses != 0 || allowed == Uses::all) return formula;
  const double x = value_of(formula);
  if (!(std::abs(x) <= 1e100) || (sign == Sign::non_negative && x < 0)) {
    table.fail(key, fmt::format("comes to {}. Use a finite number{}.", x,
                                sign == Sign::non_negative ? ", which cannot be negative" : ""));
  }
  return formula;
}

Formula Vocabulary::read(Section& table, const std::string& key, std::optional<double> fallback,
                         Sign sign, unsigned allowed, const std::string& help) const {
  const Value* const given = table.peek(key);
  return parse(table, key,
               given != nullptr && given->kind == Value::Kind::text
                   ? Value::of(table.text(key, Section::required, help))
                   : Value::of(table.number(key, fallback, sign, help)),
               sign, allowed);
}

std::vector<Formula> Vocabulary::read_list(Section& table, const std::string& key, int size,
                                           bool one_serves, std::optional<double> fallback,
                                           Sign sign, unsigned allowed,
                                           const std::string& help) const {
  const Value* const given = table.peek(key);
  if (given == nullptr || (one_serves && given->kind != Value::Kind::array))
    return std::vector(size, read(table, key, fallback, sign, allowed, help));
  if (given->kind != Value::Kind::array || std::ssize(given->items) != size)
    table.fail(key, fmt::format("needs a list of {}, in square brackets: {}.", size, help));
  std::vector<Formula> formulas;
  formulas.reserve(size);
  for (const Value& item : given->items) formulas.push_back(parse(table, key, item, sign, allowed));
  table.record(key, *given, help);
  return formulas;
}

std::vector<Formula> Vocabulary::read_matrix(Section& table, const std::string& key, int size,
                                             unsigned allowed, const std::string& help) const {
  const Value* const given = table.peek(key);
  if (given == nullptr) return {};
  const auto is_row = [&](const Value& row) {
    return row.kind == Value::Kind::array && std::ssize(row.items) == size;
  };
  if (given->kind != Value::Kind::array ||
      (!given->items.empty() && (!is_row(*given) || !std::ranges::all_of(given->items, is_row)))) {
    table.fail(key, fmt::format(
                        "needs {0} lists of {0} entries, like [[...], [...]], or [] for none: {1}.",
                        size, help));
  }
  std::vector<Formula> formulas;
  for (const Value& row : given->items) {
    for (const Value& item : row.items)
      formulas.push_back(parse(table, key, item, Sign::any, allowed));
  }
  if (given != table.inherited(key)) table.record(key, *given, help);
  return formulas;
}

double Vocabulary::value_of(const Formula& constant) const {
  return number(evaluate(constant.expression, at_rest_));
}

Texts Vocabulary::numbers_in(const Formula& formula) const {
  std::vector<bool> used(names_.size());
  for (const int variable : formula.expression.variables()) used[variable] = true;
  Texts keys;
  for (std::size_t place = order_.size(); place-- > 0;) {
    const int i = order_[place];
    if (!used[first_definition_ + i]) continue;
    for (const int variable : definitions_[i].variables()) used[variable] = true;
    if (std::ranges::count(numbers_, definition_keys_[i], &std::pair<std::string, double>::first) >
        0)
      keys.push_back(definition_keys_[i]);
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
  for (const int i : order_) all[first_definition_ + i] = evaluate(definitions_[i], all);
  return all;
}

Formulas Vocabulary::gather(const std::shared_ptr<const Vocabulary>& vocabulary,
                            std::vector<std::optional<Formula>> formulas,
                            const kalmark::Model* model, kalmark::Model::Function code) {
  std::vector<int> constants;  // Their places among the values, in the model's order.
  for (std::size_t i = 0; model != nullptr && i < model->constants.size(); ++i) {
    const Texts& keys = vocabulary->definition_keys_;
    const auto place = std::ranges::find(keys, "constants." + model->constants[i].name);
    if (place == keys.end())
      throw InputError(fmt::format("The model's constant '{}' is gone. Set constants one by one.",
                                   model->constants[i].name));
    constants.push_back(vocabulary->first_definition_ + static_cast<int>(place - keys.begin()));
  }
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
          "each rotation, or one for each measurement, or for each input.",
          results.size(), formulas.size()));
    }
    for (std::size_t i = 0; i < formulas.size(); ++i) {
      if (const auto& formula = formulas[i]) results[i] = evaluate(formula->expression, all);
    }
    return results;
  };
}

}  // namespace kalmark::detail
