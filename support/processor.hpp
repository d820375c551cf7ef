#pragma once

// The vectorised code is built for one kind of processor, and the rest runs on any. So that the
// check can come first, no file that is vectorised may have a variable that is set up on loading.

namespace kalmark::detail {

/// Throws std::runtime_error if the vectorised code was built for a more capable processor.
void require_capable_processor();

}  // namespace kalmark::detail
