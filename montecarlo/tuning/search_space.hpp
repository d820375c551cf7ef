#pragma once

// The keys that a filter is tuned in. A point has one coordinate from 0 to 1 for each, along its
// logarithm unless the key may be negative.

#include "scenarios/scenario.hpp"

namespace kalmark::detail {

struct SearchedKey {
  std::string key;
  double low = 0;
  double high = 0;
  double given = NAN;        ///< Before tuning; NaN where that is not known.
  bool zero_at_low = false;  ///< The low end stands for none.
  bool whole = false;
  Numbers shape{1};  ///< The key's values at a level of 1.
  int columns = 0;   ///< Of a matrix, whose rows that shape holds.
  bool linear = false;
  int digits = 3;
  bool is_chance = false;  ///< It is near 1, and searched along the logarithm of what it lacks.
  bool may_widen = false;  ///< A variance or a noise level, in a range that the user did not give.

  /// To its digits, so that what is written is what was tried.
  double level(double coordinate) const;
  double coordinate(double level) const;
  Value value(double level) const;
  double times(double factor, double level) const;  ///< A whole key stays whole, and at least 1.
  bool is_process_noise() const { return key.find("process_noise") != std::string::npos; }
  bool holds_given() const {
    return (given >= low && given <= high) || (given == 0 && zero_at_low);
  }
};

using SearchSpace = std::vector<SearchedKey>;

/// `variations` are "KEY=LOW:HIGH". Without any: the filter's prior, process noise and own
/// settings, or for a log its noise levels. Throws InputError for a key that the filter cannot
/// take.
SearchSpace search_space(OpenScenario& open, const FilterSetup& filter, const Texts& variations);

Numbers levels_at(const SearchSpace& space, const Numbers& point);
/// Widens the ranges on whose ends these levels lie, and with `upwards` every range of a process
/// noise. Returns whether any has changed.
bool widen(SearchSpace& space, const Numbers& levels, bool upwards);
/// Where the keys stand before tuning.
Numbers given_point(const SearchSpace& space);

/// "KEY=VALUE" for each key.
Texts assignments_for(const SearchSpace& space, const Numbers& levels);

}  // namespace kalmark::detail
