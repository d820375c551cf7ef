#include "reports/papers/claim.hpp"

#include <array>

namespace kalmark::detail {

std::string name_of(Verdict verdict) {
  constexpr std::array names{"reproduced", "not reproduced", "undecided", "not testable"};
  return names.at(static_cast<std::size_t>(verdict));
}

Judgement at_most(double limit, const Measured& value, std::string measured) {
  const Verdict verdict = value.high <= limit ? Verdict::reproduced
                          : value.low > limit ? Verdict::not_reproduced
                                              : Verdict::undecided;
  return {std::move(measured), verdict, value.value <= limit};
}

Judgement at_least(double limit, const Measured& value, std::string measured) {
  return at_most(-limit, negated(value), std::move(measured));
}

}  // namespace kalmark::detail
