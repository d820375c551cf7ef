#include "montecarlo/tuning/search_space.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "kalmark/error.hpp"
#include "support/front.hpp"
#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

double to_digits(double value, int digits = 3) {
  return std::stod(fmt::format("{:.{}g}", value, digits));
}

/// The default range of a key: its level divided and multiplied by a `reach` that depends on its
/// kind, and is wider on a log. A range that ends at zero is not searched unless it is asked for.
SearchedKey default_range(const Tunable& tunable, const Scenario& scenario) {
  const double level = std::ranges::max(tunable.values);
  const bool in_log = scenario.log_frames > 0;
  SearchedKey key{.key = tunable.key, .given = level};
  if (tunable.is_list) {
    key.given = std::max(level, -std::ranges::min(tunable.values));
    key.columns = tunable.columns;
    key.shape = tunable.values;
    for (double& value : key.shape) value = key.given != 0 ? value / key.given : 1;
  }
  if (!(in_log ? tunable.in_log : tunable.in_simulation)) return key;
  if (tunable.kind == Tunable::Kind::chance) {
    key.is_chance = true;
    key.low = 0.5;
    key.high = in_log ? 0.99999 : 0.999;
    return key;
  }
  key.may_widen = true;
  if (level > 0 && std::ranges::min(tunable.values) < level) {
    key.shape = tunable.values;
    for (double& value : key.shape) value /= level;
  }
  const bool noise = tunable.kind == Tunable::Kind::noise_per_time ||
                     tunable.kind == Tunable::Kind::noise_per_step;
  if (noise && level == 0) {
    // From nothing to a tenth of the prior's variance over the record.
    const double record = tunable.kind == Tunable::Kind::noise_per_time ? scenario.times.back()
                                                                        : scenario.frames() - 1;
    key.high = in_log       ? 100 * tunable.prior_variance
               : record > 0 ? 0.1 * tunable.prior_variance / record
                            : 0;
    key.low = (in_log ? 1e-14 : 1e-7) * key.high;
    key.zero_at_low = true;
    return key;
  }
  const double reach = in_log  ? (tunable.kind == Tunable::Kind::deviation ? 1e3 : 1e6)
                       : noise ? 1e4
                       : tunable.kind == Tunable::Kind::variance ? 1e3
                                                                 : 30;
  key.low = level / reach;
  key.high = level * reach;
  return key;
}

void add_settings(const std::string& prefix, const EstimatorKind& own, const Tuning& tuning,
                  const Scenario& scenario, SearchSpace& space) {
  for (const EstimatorKind& kind : estimator_kinds()) {
    for (const Setting& setting : kind.settings.settings) {
      const std::string name = fmt::format("{}.{}", kind.settings.name, setting.key);
      const auto [low, high] = kind.settings.name == own.settings.name && scenario.log_frames == 0
                                   ? setting.searched
                                   : std::array<double, 2>{};
      if (std::ranges::count(space, prefix + name, &SearchedKey::key) == 0)
        space.push_back({.key = prefix + name,
                         .low = low,
                         .high = high,
                         .given = tuning[name],
                         .whole = setting.whole});
    }
  }
}

/// All that the filter is known to have, whether searched unasked or not.
SearchSpace known_keys(const Scenario& scenario, const FilterSetup& filter) {
  SearchSpace space;
  for (const Tunable& tunable : filter.tunables) {
    SearchedKey& key = space.emplace_back(default_range(tunable, scenario));
    // A batch estimator takes the truth's own process noise.
    if (filter.kind.batch && key.is_process_noise()) key.high = 0;
  }
  if (!filter.tuned.modes) {
    add_settings("", filter.kind, filter.tuned.tuning, scenario, space);
    return space;
  }
  for (const Mode& mode : filter.tuned.modes->modes)
    add_settings("mode." + mode.name + ".", mode.kind, mode.problem.tuning, scenario, space);
  return space;
}

double number_in(std::string_view text) {
  text = trimmed(text);
  double value = NAN;
  return std::from_chars(text.data(), text.data() + text.size(), value).ptr ==
                 text.data() + text.size()
             ? value
             : NAN;
}

SearchedKey read_variation(std::string_view text, const SearchSpace& known) {
  const auto equals = text.find('=');
  const auto colon = text.find(':', equals);
  const std::string name(trimmed(text.substr(0, equals)));
  const auto found = std::ranges::find(known, name, &SearchedKey::key);
  for (const SearchedKey& other : known) {
    if (found == known.end() && other.key == "constants." + name)
      throw InputError(
          fmt::format("{} '{}' names no key. Did you mean '{}'?", option("vary"), name, other.key));
  }
  SearchedKey key = found != known.end() ? *found : SearchedKey{name};
  key.zero_at_low = key.may_widen = false;
  key.whole = key.whole || name.starts_with("start.frames");
  key.low = colon == std::string_view::npos
                ? NAN
                : number_in(text.substr(equals + 1, colon - equals - 1));
  key.high = number_in(text.substr(colon + 1));
  key.is_chance = key.is_chance && key.high < 1;
  key.linear = key.low <= 0 && (name.starts_with("constants.") || name.ends_with(".guess"));
  if (name.empty() || !((key.low > 0 || key.linear) && key.low < key.high && key.high <= 1e100 &&
                        key.low >= -1e100)) {
    throw InputError(
        fmt::format("{} '{:.200}' is no range. Write KEY=LOW:HIGH with 0 < LOW < HIGH, as in "
                    "prior.scale=0.01:100; the search is logarithmic. Only a constant or a guess "
                    "may go to 0 or below.",
                    option("vary"), text));
  }
  return key;
}

SearchSpace chosen_keys(const Scenario& scenario, const FilterSetup& filter,
                        const Texts& variations) {
  SearchSpace known = known_keys(scenario, filter);
  if (variations.empty()) {
    // A variance of zero says that a state is known, and is not a matter of tuning.
    std::erase_if(known, [](const SearchedKey& key) { return !(key.high > 0); });
    for (SearchedKey& key : known) {
      key.low = to_digits(key.low);
      if (!key.is_chance) key.high = to_digits(key.high);
    }
    return known;
  }
  SearchSpace space;
  for (const std::string& variation : variations) {
    SearchedKey key = read_variation(variation, known);
    if (std::ranges::count(space, key.key, &SearchedKey::key) > 0)
      throw InputError(
          fmt::format("{} names '{}' twice. Give it one range.", option("vary"), key.key));
    space.push_back(std::move(key));
  }
  return space;
}

}  // namespace

double SearchedKey::level(double coordinate) const {
  constexpr double zero_width = 0.01;  // The part of the axis that stands for none.
  if (zero_at_low && coordinate < zero_width) return 0;
  const double share = std::clamp(coordinate, 0.0, 1.0);
  if (is_chance) {
    const double lack = (1 - low) * std::pow((1 - high) / (1 - low), share);
    return std::clamp(to_digits(1 - to_digits(lack, digits), 15), low, high);
  }
  const double exact = linear ? low + share * (high - low) : low * std::pow(high / low, share);
  return whole ? std::clamp(std::round(exact), std::ceil(low),
                            std::max(std::ceil(low), std::floor(high)))
               : std::clamp(to_digits(exact, digits), low, high);
}

double SearchedKey::coordinate(double level) const {
  if (std::isnan(level)) return 0.5;
  if (is_chance)
    return std::clamp(std::log((1 - level) / (1 - low)) / std::log((1 - high) / (1 - low)), 0.0,
                      1.0);
  if (linear) return std::clamp((level - low) / (high - low), 0.0, 1.0);
  return level <= low ? 0 : std::min(std::log(level / low) / std::log(high / low), 1.0);
}

double SearchedKey::times(double factor, double level) const {
  if (is_chance) return std::max(1 - (1 - level) / factor, 0.0);
  return whole ? std::max(std::round(factor * level), 1.0) : factor * level;
}

Value SearchedKey::value(double level) const {
  if (whole) return Value::of(static_cast<std::int64_t>(level));
  if (shape.size() == 1) return Value::of(level);
  Numbers values = shape;
  for (double& entry : values) entry = std::stod(fmt::format("{:.12g}", entry * level));
  if (columns == 0) return Value::of(values);
  std::vector<Numbers> rows;
  for (auto row = values.begin(); row != values.end(); row += columns)
    rows.emplace_back(row, row + columns);
  return Value::of(rows);
}

SearchSpace search_space(OpenScenario& open, const FilterSetup& filter, const Texts& variations) {
  if (filter.custom)
    throw InputError(fmt::format("'{}' is your own code, and has no keys to tune. Tune without it.",
                                 filter.name));
  SearchSpace space = chosen_keys(open.scenario, filter, variations);
  if (space.empty())
    throw InputError(fmt::format(
        "'{}' has no prior variance, noise level or setting to tune. Name a key with {}.",
        filter.name, option("vary")));
  for (const SearchedKey& key : space) {
    if (variations.empty()) break;
    try {
      for (const double end : {0, 1})
        open.filter_with(filter.name, assignments_for({key}, {key.level(end)}));
    } catch (const InputError& error) {
      throw InputError(fmt::format(
          "{} {} cannot be searched: {} Tuning changes only what a filter believes, "
          "so it takes the keys within a [filter.NAME] table, without that prefix, such "
          "as prior.scale and model.measurement_noise_scale.",
          option("vary"), key.key, error.what()));
    }
  }
  return space;
}

Numbers levels_at(const SearchSpace& space, const Numbers& point) {
  Numbers levels(point.size());
  for (std::size_t i = 0; i < point.size(); ++i) levels[i] = space[i].level(point[i]);
  return levels;
}

bool widen(SearchSpace& space, const Numbers& levels, bool upwards) {
  constexpr double factor = 1e4;
  constexpr double edge = 0.02;  // Of the coordinate.
  bool changed = false;
  for (std::size_t i = 0; i < space.size(); ++i) {
    SearchedKey& key = space[i];
    const double place = key.coordinate(levels[i]);
    const bool raises = place > 1 - edge || (upwards && key.is_process_noise());
    const bool lowers = place < edge && !key.zero_at_low;
    if (!key.may_widen || !(raises || lowers)) continue;
    if (raises) key.high = to_digits(key.high * factor);
    if (lowers) key.low = to_digits(key.low / factor);
    changed = true;
  }
  return changed;
}

Numbers given_point(const SearchSpace& space) {
  Numbers point;
  for (const SearchedKey& key : space) point.push_back(key.coordinate(key.given));
  return point;
}

Texts assignments_for(const SearchSpace& space, const Numbers& levels) {
  Texts assignments;
  for (std::size_t i = 0; i < space.size(); ++i)
    assignments.push_back(space[i].key + "=" + to_inline_toml(space[i].value(levels[i])));
  return assignments;
}

}  // namespace kalmark::detail
