#pragma once

// The callbacks by which long work tells a front of its progress and its warnings.

#include <functional>
#include <string>

namespace kalmark::detail {

/// Is told the share that is done, and what is being worked on.
using Progress = std::function<void(double share, const std::string& label)>;

/// For part `index` of so many equal ones, which tells `whole` of its own share. That may be empty.
inline Progress part_of(Progress whole, std::size_t index, std::size_t count) {
  return [own = std::move(whole), index, count](double share, const std::string& label) {
    if (own) own((double(index) + share) / double(count), label);
  };
}

/// Takes what may make the results wrong, in whole sentences.
using Warn = std::function<void(const std::string&)>;

}  // namespace kalmark::detail
