#pragma once

// The names that a model's expressions may use, and the keys that hold such expressions.

#include "scenarios/equations/equations.hpp"
#include "scenarios/equations/expression.hpp"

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

class Vocabulary {
 public:
  /// A lenient one takes any name, and leaves out of reach those that expressions could not use.
  explicit Vocabulary(bool lenient) : lenient_(lenient) {}

  /// In this order: the states, the rotations, the inputs and the disturbances, each by its `name`.
  std::string add(Section& table, unsigned use);
  std::string add_rotation(Section& table);
  /// Last, [constants] and [definitions].
  void read_definitions(Section& tables);

  /// A number or an expression that depends on no more than is `allowed`. A constant must have
  /// this sign.
  Formula read(Section& table, const std::string& key, std::optional<double> fallback, Sign sign,
               unsigned allowed, const std::string& help) const;
  /// A list of so many. If `one_serves`, a single one stands for all.
  std::vector<Formula> read_list(Section& table, const std::string& key, int size, bool one_serves,
                                 std::optional<double> fallback, Sign sign, unsigned allowed,
                                 const std::string& help) const;
  /// A square matrix, by rows. Empty if it is not given, or is [].
  std::vector<Formula> read_matrix(Section& table, const std::string& key, int size,
                                   unsigned allowed, const std::string& help) const;

  double value_of(const Formula& constant) const;
  /// The plain numbers among the constants and definitions, by key.
  const std::vector<std::pair<std::string, double>>& numbers() const { return numbers_; }
  /// Of those, the ones that it rests on.
  Texts numbers_in(const Formula& formula) const;

  /// An entry that is left out comes from `code`, a function of `model`.
  static Formulas gather(const std::shared_ptr<const Vocabulary>& vocabulary,
                         std::vector<std::optional<Formula>> formulas,
                         const kalmark::Model* model = nullptr, kalmark::Model::Function code = {});

 private:
  void add_name(const Section& table, const std::string& key, std::string name, unsigned use);
  Formula parse(const Section& table, const std::string& key, const Value& value, Sign sign,
                unsigned allowed) const;
  void order_definitions(const std::vector<std::pair<Section*, std::string>>& entries);
  Exprs values(const Operands& operands) const;

  bool lenient_;
  Texts names_{"t", "dt", "k"};
  std::vector<unsigned> uses_{Uses::clock, Uses::clock, Uses::clock};
  Texts reserved_;  ///< The rotations' own names, and their errors'.
  int reals_ = 0;
  int rotations_ = 0;
  int first_definition_ = 0;
  std::vector<Expression> definitions_;
  Texts definition_keys_;
  std::vector<int> order_;  ///< Of the definitions, each after those it uses.
  Exprs at_rest_;           ///< The values of all names, of which only the constants' count.
  std::vector<std::pair<std::string, double>> numbers_;
};

}  // namespace kalmark::detail
