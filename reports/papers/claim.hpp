#pragma once

// A published claim, and how an interval decides it.

#include <optional>
#include <string>

#include "montecarlo/statistics/statistics.hpp"

namespace kalmark::detail {

enum class Verdict { reproduced, not_reproduced, undecided, not_testable };

std::string name_of(Verdict verdict);

struct Judgement {
  std::string measured;
  Verdict verdict = Verdict::not_testable;
  bool supports = false;  ///< Whether the estimate meets the rule, whatever its interval.
};

/// Undecided where the interval holds the limit, or there is no interval.
Judgement at_most(double limit, const Measured& value, std::string measured);
Judgement at_least(double limit, const Measured& value, std::string measured);

inline Measured negated(const Measured& value) { return {-value.value, -value.high, -value.low}; }

/// What has no sampling error.
inline Measured exactly(double value) { return {value, value, value}; }

struct Claim {
  std::string figure;  ///< The name of the figure that shows it.
  std::string claim;
  std::string published;
  std::string rule;
  Judgement outcome;                 ///< With tuned filters.
  bool depends_on_tuning = true;     ///< If not, the two below stay empty.
  std::optional<Judgement> first{};  ///< With our first assumption.
  double range_share = NAN;          ///< Of the plausible settings, those that support it.
};

}  // namespace kalmark::detail
