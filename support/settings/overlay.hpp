#pragma once

// The one way in which a tree of settings changes another: an assignment, a filter's own table and
// a mode of an IMM all go through overlay().

#include <climits>
#include <functional>
#include <optional>

#include "support/settings/value.hpp"

namespace kalmark::detail {

inline constexpr int all_levels = INT_MAX;

/// Sees a member of a change that has no place in `target`, which is a single value or an array
/// without that entry. It may throw.
using MismatchCheck = std::function<void(const Value& member, const Value& target)>;

/// Merges `change` into `target`. Every value keeps its origin, so that messages can name it.
///
/// A table changes a table key by key, and an array entry by entry; its keys are then those of
/// matching_entries(). Any other change replaces its target, as does all that lies `levels` deep.
/// A key NAME_x reaches into a vector NAME; see components.hpp.
/// Unless `check` throws first, a table replaces a single value, and a missing entry is refused.
void overlay(const Value& change, Value& target, int levels = all_levels,
             const MismatchCheck& check = {});

/// The same for an entry of an array of tables. A change to some components of one of its keys
/// leaves the others as they were, even where one value stood for them all.
void overlay_entry(const Value& change, Value& entry, int levels, const MismatchCheck& check = {});

/// Turns p_x = {sigma = 1} into p = {sigma = {x = 1}}, if `array` has an entry named p.
std::optional<Value> as_change_of_vector(const Value& change, const Value& array);

/// The entries of an array that have `key` as their `name`, or as their number from 1. In a list of
/// values, x, y and z are the first three.
std::vector<Value*> matching_entries(Value& array, const std::string& key);

/// Each entry's `name`, or else its number.
std::vector<std::string> entry_names(const Value& array);

}  // namespace kalmark::detail
