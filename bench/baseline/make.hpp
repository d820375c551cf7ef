#pragma once

#include "bench/baseline.hpp"

namespace kalmark::detail::dense {

using Made = std::unique_ptr<engine::Stepper>;

Made young_chellappa(FilterKind kind, const Problem& problem, const Rig& rig);
Made monocular(FilterKind kind, const Problem& problem, const Rig& rig);
Made aitken_schwartz(FilterKind kind, const Problem& problem, const Rig& rig);

}  // namespace kalmark::detail::dense
