#pragma once

// Reading the keys that hold a model's laws: its equations, its noise levels and its matrices. What
// a model in C++ leaves out of its tables comes from its functions.

#include "scenarios/equations/tunables.hpp"

namespace kalmark::detail {

/// The formulas of one law, as the filters believe it and as the truth has it.
struct BelievedAndTrue {
  FormulaList believed;
  FormulaList truth;
};

class LawReader {
 public:
  using Code = kalmark::Model::Function kalmark::Model::*;

  /// It refers to both. `model` may be null.
  LawReader(const kalmark::Model* model, Equations& equations);

  /// These two append `key` and `true_KEY` to a law.
  void read_equation(const Entry& entry, const std::string& key, const Shape& shape,
                     bool one_serves, const std::string& help, BelievedAndTrue& law);
  /// Returns what the filters believe.
  std::vector<Formula> read_level(const Entry& entry, const std::string& key,
                                  std::optional<double> fallback, const std::string& help,
                                  BelievedAndTrue& law);
  /// Makes it that member of the equations' believed and true laws.
  void finish(const BelievedAndTrue& law, Formulas Laws::*member, Code believed = nullptr,
              Code truth = nullptr);

  /// A square matrix, by rows. Empty if it is not given, or is [].
  std::vector<Formula> read_matrix(Section& table, const std::string& key, int size,
                                   unsigned allowed, const std::string& help) const;
  /// Likewise, of constants, symmetric and positive semi-definite.
  Matrix read_covariance(Section& table, const std::string& key, int size,
                         const std::string& help) const;

  Formulas gather(const FormulaList& formulas, Code function = nullptr) const;

  const kalmark::Model* const code;
  const std::shared_ptr<Vocabulary> vocabulary;
  TunableList tunables;

 private:
  void append(const Entry& entry, const std::string& key, const Shape& shape, const KeyRule& rule,
              const FormulaList& believed, BelievedAndTrue& law);

  Equations& equations_;
};

}  // namespace kalmark::detail
