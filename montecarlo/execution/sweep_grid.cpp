#include "montecarlo/execution/sweep_grid.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "kalmark/error.hpp"
#include "support/front.hpp"
#include "support/limits.hpp"
#include "support/settings/components.hpp"
#include "support/trim.hpp"

namespace kalmark::detail {
namespace {

std::vector<std::string> split_values(std::string_view text) {
  std::vector<std::string> values(1);
  int depth = 0;
  char quote = 0;
  for (const char c : text) {
    if (quote != 0) {
      if (c == quote) quote = 0;
    } else if (c == '"' || c == '\'') {
      quote = c;
    } else if (c == ',' && depth == 0) {
      values.emplace_back();
      continue;
    } else {
      depth += int(c == '[' || c == '{') - int(c == ']' || c == '}');
    }
    values.back() += c;
  }
  for (std::string& value : values) value = std::string(trimmed(value));
  return values;
}

/// As state.p_x.sigma is of state.p.sigma.
bool is_component_of(const std::string& key, const std::string& whole) {
  const std::size_t bar = std::ranges::mismatch(key, whole).in1 - key.begin();
  if (bar == key.size() || key[bar] != '_') return false;
  const std::size_t end = std::min(key.find('.', bar), key.size());
  return component_index(key.substr(bar + 1, end - bar - 1)) &&
         key.substr(0, bar) + key.substr(end) == whole;
}

}  // namespace

SweepGrid::SweepGrid(const std::vector<std::string>& variations) {
  double experiments = 1;
  for (const std::string& variation : variations) {
    const auto equals = variation.find('=');
    SweepAxis axis{std::string(trimmed(std::string_view(variation).substr(0, equals))),
                   split_values(std::string_view(variation).substr(equals + 1))};
    if (equals == std::string::npos || axis.key.empty() ||
        std::ranges::count(axis.values, "") > 0) {
      throw InputError(
          fmt::format("{} '{:.200}' lacks a key or a value. Write KEY=V1,V2,..., as in "
                      "noise.sigma=0.1,0.2.",
                      option("vary"), variation));
    }
    if (std::ranges::count(axes, axis.key, &SweepAxis::key) > 0) {
      throw InputError(fmt::format("{} names '{}' twice. Give all its values in one.",
                                   option("vary"), axis.key));
    }
    experiments *= double(axis.values.size());
    axes.push_back(std::move(axis));
  }
  if (experiments > limits::sweep_experiments) {
    throw InputError(
        fmt::format("This sweep has {:.0f} experiments, and the limit is {}. Use fewer values.",
                    experiments, limits::sweep_experiments));
  }
}

int SweepGrid::size() const {
  std::size_t count = 1;
  for (const SweepAxis& axis : axes) count *= axis.values.size();
  return static_cast<int>(count);
}

std::vector<std::string> SweepGrid::values(int experiment) const {
  std::vector<std::string> chosen(axes.size());
  std::size_t rest = experiment;
  for (std::size_t a = axes.size(); a-- > 0; rest /= axes[a].values.size())
    chosen[a] = axes[a].values[rest % axes[a].values.size()];
  return chosen;
}

std::vector<std::string> SweepGrid::assignments(int experiment) const {
  std::vector<std::string> chosen = values(experiment);
  for (std::size_t a = 0; a < axes.size(); ++a) chosen[a] = axes[a].key + "=" + chosen[a];
  // A component is set after its vector, which would otherwise replace it.
  std::stable_partition(chosen.begin(), chosen.end(), [&](const std::string& assignment) {
    return std::ranges::none_of(axes, [&](const SweepAxis& axis) {
      return is_component_of(assignment.substr(0, assignment.find('=')), axis.key);
    });
  });
  return chosen;
}

}  // namespace kalmark::detail
