#include "scenarios/truth/body_filter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "kalmark/error.hpp"
#include "support/joined.hpp"

namespace kalmark::detail {
namespace {

constexpr ColumnNames child_names =
    "*childframeid childframe child body bodyid bodyname rigidbody rigidbodyid";
constexpr std::size_t most_listed = 30;

/// A message of /tf is a list, and the header fits only the first message.
void unfold_transforms(TableReader& table) {
  const auto has = [](const char* part) {
    return [part](const Heading& heading) { return heading.name.find(part) != std::string::npos; };
  };
  const std::vector<Heading>& headings = table.headings();
  const auto first = std::ranges::find_if(headings, has("transforms0"));
  if (first == headings.end() || !std::all_of(first, headings.end(), has("transforms"))) return;
  const auto end = std::find_if_not(first, headings.end(), has("transforms0"));
  table.unfold(static_cast<int>(first - headings.begin()), static_cast<int>(end - first));
}

/// To tf, /odom is odom.
std::string frame_name(std::string_view text) {
  return std::string(text.substr(text.starts_with('/') ? 1 : 0));
}

}  // namespace

BodyFilter::BodyFilter(TableReader& table, std::string_view parent, std::string_view child)
    : table_(table), chosen_(frame_name(parent), frame_name(child)) {
  unfold_transforms(table);
  if (!table.is_headed()) return;
  child_column_ = table.find(child_names);
  // Without a child, a bare frame_id may count the frames of a film.
  const ColumnNames parent_names =
      child_column_ ? "*headerframeid parentframeid parentframe parent frameid" : "*headerframeid";
  const std::vector<int> parents = columns_named(table.headings(), parent_names);
  if (parents.size() == 1) parent_column_ = parents[0];
}

bool BodyFilter::is_chosen(const Frames& frames) const {
  return (chosen_.first.empty() || frames.first == chosen_.first) &&
         (chosen_.second.empty() || frames.second == chosen_.second);
}

bool BodyFilter::admits_row() {
  const auto frame = [&](std::optional<int> column) {
    return column ? frame_name(table_.text(*column)) : std::string();
  };
  const Frames frames{frame(parent_column_), frame(child_column_)};
  const bool unnamed = frames.first.empty() && frames.second.empty();
  if (!unnamed) seen_.insert(frames);
  return is_chosen(frames);
}

void BodyFilter::finish() const {
  const auto count = std::ranges::count_if(seen_, [&](const Frames& f) { return is_chosen(f); });
  if (count == 1 || (seen_.empty() && chosen_ == Frames())) return;
  if (seen_.empty()) {
    throw InputError(table_.name() +
                     ": names no frames to choose from. Remove 'truth.child_frame' and "
                     "'truth.parent_frame'.");
  }
  std::vector<std::string> listed;
  std::set<std::string> children;
  for (const Frames& frames : seen_) {
    if (count > 0 && !is_chosen(frames)) continue;
    children.insert(frames.second);
    if (listed.size() == most_listed) listed.emplace_back("and more");
    if (listed.size() > most_listed) continue;
    listed.push_back((child_column_ ? quoted_cell(frames.second) : "a body") +
                     (parent_column_ ? " in " + quoted_cell(frames.first) : ""));
  }
  if (count == 0) {
    throw InputError(
        fmt::format("{}: has no poses for 'truth.child_frame' = \"{}\" and 'truth.parent_frame' = "
                    "\"{}\". Choose from: {}.",
                    table_.name(), chosen_.second, chosen_.first, joined(listed)));
  }
  throw InputError(fmt::format("{}: holds {} trajectories: {}. Choose one with 'truth.{}_frame'.",
                               table_.name(), count, joined(listed),
                               children.size() > 1 ? "child" : "parent"));
}

}  // namespace kalmark::detail
