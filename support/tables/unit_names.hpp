// Units as people spell them, for comparing two labels. Nothing is ever converted.
#pragma once

#include <string_view>

namespace kalmark::detail {

bool is_known_unit(std::string_view label);
/// Whether both are known units, and are not one: "deg" and "rad", but not "m/s^2" and "m s-2", nor
/// "m" and "filtered".
bool units_differ(std::string_view a, std::string_view b);
/// Whether both are known units, and are one.
bool units_agree(std::string_view a, std::string_view b);

}  // namespace kalmark::detail
