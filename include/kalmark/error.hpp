// The one exception that callers are expected to handle.
//
//   try { experiment.run(); } catch (const kalmark::InputError& e) { std::puts(e.what()); }
#pragma once

#include <stdexcept>

namespace kalmark {

/// Bad input. The message names the file, line or key, and how to mend it.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace kalmark
