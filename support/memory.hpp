#pragma once

// Refusing work that would not fit in memory, and giving memory back.

#include <string_view>

namespace kalmark::detail {

/// Throws InputError, ending with `remedy`, if this much memory is not there to be had by each of
/// so many processes on this machine.
void require_memory(double bytes, std::string_view remedy, int processes = 1);

/// Gives the system back the whole pages within this part of a large buffer, whose contents there
/// are then lost.
void release_pages(char* first, const char* end);

}  // namespace kalmark::detail
