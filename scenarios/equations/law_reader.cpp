#include "scenarios/equations/law_reader.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/math/linear_algebra.hpp"

namespace kalmark::detail {

LawReader::LawReader(const kalmark::Model* model, Equations& equations)
    : code(model),
      vocabulary(std::make_shared<Vocabulary>(model != nullptr)),
      tunables(*vocabulary),
      equations_(equations) {}

void LawReader::append(const Entry& entry, const std::string& key, const Shape& shape,
                       const KeyRule& rule, const FormulaList& believed, BelievedAndTrue& law) {
  const FormulaList truth = entry.given("true_" + key, shape, rule, "what the truth has");
  for (std::size_t i = 0; i < believed.size(); ++i) {
    law.believed.push_back(believed[i]);
    law.truth.push_back(truth[i] ? truth[i] : believed[i]);
    equations_.truth_differs = equations_.truth_differs || truth[i];
  }
}

void LawReader::read_equation(const Entry& entry, const std::string& key, const Shape& shape,
                              bool one_serves, const std::string& help, BelievedAndTrue& law) {
  const KeyRule rule{.allowed = Uses::all, .one_serves = one_serves};
  if (code == nullptr && !entry.table.has(key)) entry.table.text(key, Section::required, help);
  const FormulaList believed = entry.given(key, shape, rule, help);
  for (const std::optional<Formula>& formula : believed) {
    if (formula) tunables.add_equation(*formula);
    if (!formula && code == nullptr) entry.table.fail(key, "lacks a component. Give it for all.");
  }
  append(entry, key, shape, rule, believed, law);
}

std::vector<Formula> LawReader::read_level(const Entry& entry, const std::string& key,
                                           std::optional<double> fallback, const std::string& help,
                                           BelievedAndTrue& law) {
  const KeyRule rule{Uses::signals, Sign::non_negative, fallback};
  std::vector<Formula> believed = entry.formulas(key, rule, help);
  append(entry, key, entry.shape, rule, {believed.begin(), believed.end()}, law);
  return believed;
}

void LawReader::finish(const BelievedAndTrue& law, Formulas Laws::*member, Code believed,
                       Code truth) {
  const bool is_other = code != nullptr && truth != nullptr && code->*truth;
  equations_.truth_differs = equations_.truth_differs || is_other;
  equations_.believed.*member = gather(law.believed, believed);
  equations_.truth.*member = gather(law.truth, is_other ? truth : believed);
}

std::vector<Formula> LawReader::read_matrix(Section& table, const std::string& key, int size,
                                            unsigned allowed, const std::string& help) const {
  const Value* const given = table.peek(key);
  if (given == nullptr) return {};
  const bool is_none = given->kind == Value::Kind::array && given->items.empty();
  const Shaped<Formula> matrix =
      is_none ? Shaped<Formula>() : vocabulary->parse(table, key, *given, {allowed});
  if (const Shape square = Shape::matrix(size, size); !is_none && matrix.shape != square)
    table.fail(key, fmt::format("is {}, and must be {}, like [[...], [...]], or [] for none: {}.",
                                matrix.shape.text(), square.text(), help));
  if (given != table.inherited(key)) table.record(key, *given, help);
  return matrix.entries;
}

Matrix LawReader::read_covariance(Section& table, const std::string& key, int size,
                                  const std::string& help) const {
  const std::vector<Formula> formulas = read_matrix(table, key, size, 0, help);
  if (formulas.empty()) return {};
  Matrix matrix(size, size);
  std::ranges::transform(formulas, matrix.cells().begin(),
                         [&](const Formula& formula) { return vocabulary->value_of(formula); });
  if (!is_covariance(matrix))
    table.fail(key, "is not symmetric and positive semi-definite. Check its entries.");
  return matrix;
}

Formulas LawReader::gather(const FormulaList& formulas, Code function) const {
  return Vocabulary::gather(vocabulary, formulas, code,
                            code != nullptr && function != nullptr ? code->*function : nullptr);
}

}  // namespace kalmark::detail
