#pragma once

#include <functional>
#include <string>

namespace kalmark::detail {

/// Is told the share that is done, and what is being worked on.
using Progress = std::function<void(double share, const std::string& label)>;

}  // namespace kalmark::detail
