#pragma once

// The words of the front that was called, for messages: the program has flags, and the library, in
// C++ and Python alike, has arguments of the same names.

#include <algorithm>
#include <string>

namespace kalmark::detail {

/// The program sets it before anything else.
inline bool front_is_program = false;

/// "--tuning-trials", or "'tuning_trials'".
inline std::string option(std::string name) {
  if (front_is_program) return "--" + name;
  std::ranges::replace(name, '-', '_');
  return "'" + name + "'";
}

/// "`kalmark filter`", or "`filter`".
inline std::string command_name(const std::string& name) {
  return (front_is_program ? "`kalmark " : "`") + name + "`";
}

/// In place of a file and a line, for a key that was set from outside the scenario.
inline std::string assignment_origin() { return front_is_program ? "command line" : "set"; }

}  // namespace kalmark::detail
