#pragma once

// A filter's model as C++ that needs only <array>, <cmath>, <cstddef> and <limits>: its sizes, its
// prior, its functions and their Jacobians, and its noise.

#include <string>

#include "scenarios/scenario.hpp"

namespace kalmark::detail {

/// Why the model cannot be written out, with what to do about it. Empty if it can.
std::string obstacle_to_source(const FilterSetup& filter);

/// `first_time` is that of frame 0. Only sigma points need the functions without their Jacobians.
std::string model_source(const FilterSetup& filter, double first_time, bool for_sigma_points);

/// The names of a state's numbers. A rotation has NAME_qx to NAME_qw.
Texts state_number_names(const SystemModel& model);

}  // namespace kalmark::detail
