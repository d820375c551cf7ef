#include "support/suggest.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <span>

#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

constexpr std::size_t longest_compared = 64;
constexpr std::size_t most_listed = 30;

/// The restricted Damerau-Levenshtein distance (optimal string alignment), blind to letter case.
int edit_distance(std::string_view a, std::string_view b) {
  a = a.substr(0, longest_compared);
  b = b.substr(0, longest_compared);
  const auto same = [&](int i, int j) {
    return std::tolower(static_cast<unsigned char>(a[i - 1])) ==
           std::tolower(static_cast<unsigned char>(b[j - 1]));
  };
  std::vector cost(a.size() + 1, std::vector<int>(b.size() + 1));
  for (int i = 0; i < std::ssize(cost); ++i) {
    for (int j = 0; j < std::ssize(cost[i]); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min(
          {cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

}  // namespace

std::string suggest(std::string_view word, const std::vector<std::string>& known) {
  if (known.empty()) return "Remove it.";
  std::vector<std::string> nearest;
  // A name is near within one edit, and one more for every four letters.
  int best = 1 + static_cast<int>(std::min(word.size(), longest_compared)) / 4;
  for (const std::string& name : known) {
    const int distance = edit_distance(word, name);
    if (distance > best) continue;
    if (distance < best) nearest.clear();
    best = distance;
    nearest.push_back(name);
  }
  if (!nearest.empty() && nearest.size() <= 3) {
    return fmt::format("Did you mean '{}'?", joined(nearest, "' or '"));
  }
  const auto end = known.begin() + static_cast<int>(std::min(known.size(), most_listed));
  return fmt::format("Choose from: {}{}", joined(std::span(known.begin(), end)),
                     end == known.end() ? "." : ", ...");
}

}  // namespace kalmark::detail
