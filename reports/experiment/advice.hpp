#pragma once

// The recommendation in words.

#include "montecarlo/statistics/recommendation.hpp"

namespace kalmark::detail {

/// "frames 0 to 49", or "frame 49".
std::string frames_text(int first, int last);

/// The one that relative errors are in: "Cramér-Rao bound", "path bound", or the larger of the two.
std::string bound_name(const Result& result);

/// What to use and why, or why nothing can be recommended.
std::string advice_statement(const Result& result, const Recommendation& advice);

/// What looks more accurate and was passed over: for its losses, or as it is not causal.
std::vector<std::string> passed_over(const Result& result, const Recommendation& advice);

}  // namespace kalmark::detail
