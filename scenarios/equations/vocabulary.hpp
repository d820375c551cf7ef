#pragma once

// The names that a model's expressions may use. Each stands for one variable, or for one per entry
// of a vector or a matrix. The variables are t, dt and k, the states, the rotations' matrices, the
// inputs, the disturbances, and then the constants and definitions, each after those that it uses.

#include <set>

#include "scenarios/equations/equations.hpp"
#include "scenarios/equations/parser.hpp"

namespace kalmark::detail {

/// What an expression depends on, as bits. With none of them it is a constant.
struct Uses {
  static constexpr unsigned clock = 1;
  static constexpr unsigned state = 2;
  static constexpr unsigned input = 4;
  static constexpr unsigned disturbance = 8;
  static constexpr unsigned signals = clock | state | input;
  static constexpr unsigned all = signals | disturbance;
};

struct Formula {
  Expression expression;
  unsigned uses = 0;
};

/// An entry is empty where nothing is written for it.
using FormulaList = std::vector<std::optional<Formula>>;

/// What a key may hold.
struct KeyRule {
  unsigned allowed = 0;   ///< What it may depend on.
  Sign sign = Sign::any;  ///< Of a constant.
  std::optional<double> fallback = Section::required;
  bool one_serves = true;  ///< Whether one number may stand for all components.
};

class Vocabulary {
 public:
  /// A constant or a definition that is written as plain numbers, and so can be fitted.
  struct PlainConstant {
    std::string key;
    Variable variable;
    Numbers values;
  };

  /// A lenient one takes any name, and leaves out of reach those that expressions could not use.
  explicit Vocabulary(bool lenient);

  /// In this order: the states, the rotations, the inputs and the disturbances.
  void add(const Section& table, const std::string& name, const Shape& shape, unsigned use);
  void add_rotation(const Section& table, const std::string& name);
  /// Last, [constants] and [definitions].
  void read_definitions(Section& tables);

  /// A number, an expression, or lists of those. `value` belongs to `key`, which errors name.
  Shaped<Formula> parse(const Section& table, const std::string& key, const Value& value,
                        const KeyRule& rule) const;
  /// A value of this shape, or a table of components (support/settings/components.hpp).
  FormulaList parse_components(const Section& table, const std::string& key, const Value& value,
                               const Shape& shape, const KeyRule& rule) const;

  /// How many components each has.
  std::pair<int, int> inputs_and_disturbances() const;

  double value_of(const Formula& constant) const;
  const std::vector<PlainConstant>& plain_constants() const { return plain_constants_; }
  /// The keys of those that it rests on. Where it has a look-up table, only of single numbers,
  /// as a list may be that table's knots.
  Texts plain_constants_in(const Formula& formula) const;

  /// An entry that is left out comes from `code`, a function of `model`.
  static Formulas gather(const std::shared_ptr<const Vocabulary>& vocabulary, FormulaList formulas,
                         const kalmark::Model* model = nullptr, kalmark::Model::Function code = {});

 private:
  struct Definition {
    Section* table;
    std::string name;
    std::string key;
  };

  /// Whether expressions can use it.
  bool claim_name(const Section& table, const std::string& key, const std::string& name);
  Variable add_variables(const std::string& name, const Shape& shape);
  std::vector<int> order_definitions(const std::vector<Definition>& definitions) const;
  Variable define(const Definition& definition);
  Shaped<Formula> parse_text(const Section& table, const std::string& key,
                             const Value& value) const;
  void check(const Section& table, const std::string& key, const Formula& formula,
             const KeyRule& rule) const;
  std::vector<int> places_of(const std::vector<Constant>& constants) const;
  Exprs values(const Operands& operands) const;

  bool lenient_;
  Scope scope_;
  std::set<std::string> taken_;  ///< Also what no expression reads, such as a rotation's errors.
  // By variable.
  Texts names_;
  std::vector<unsigned> uses_;
  Exprs at_rest_;  ///< Only the constants' values count.

  int reals_ = 0;
  int rotations_ = 0;
  int first_definition_ = 0;
  std::vector<Expression> definitions_;  ///< Of the variables from that one on.
  Scope defined_;                        ///< By key, such as "constants.g".
  std::vector<PlainConstant> plain_constants_;
};

}  // namespace kalmark::detail
