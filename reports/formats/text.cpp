#include "reports/formats/text.hpp"

#include <fmt/format.h>

namespace kalmark::detail {
namespace {

std::size_t characters(const std::string& text) {
  return std::ranges::count_if(text, [](unsigned char c) { return (c & 0xc0) != 0x80; });
}

}  // namespace

std::string rounded(double value) {
  if (std::isnan(value)) return "-";
  const double size = std::abs(value);
  if (size >= 99.95 && size < 1e7) return fmt::format("{:.0f}", value);
  return size == 0 ? "0" : fmt::format("{:#.3g}", value);
}

std::string with_interval(const Measured& measured) {
  if (std::isnan(measured.low)) return rounded(measured.value);
  return fmt::format("{} ({} to {})", rounded(measured.value), rounded(measured.low),
                     rounded(measured.high));
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string percent(double share) {
  if (std::isnan(share)) return "-";
  return share > 0 && share < 0.001 ? fmt::format("{:.1g}%", 100 * share)
                                    : fmt::format("{:.1f}%", 100 * share);
}

std::string percent(const Measured& share) {
  return fmt::format("{} ({} to {})", percent(share.value), percent(share.low),
                     percent(share.high));
}

std::string printable(std::string text) {
  std::ranges::replace_if(
      text, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return text;
}

std::string aligned(const TextTable& table) {
  std::vector<std::size_t> widths(std::ranges::max(table, {}, &TextTable::value_type::size).size());
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size(); ++c)
      widths[c] = std::max(widths[c], characters(row[c]));
  }
  std::string text;
  for (const auto& row : table) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      text += printable(row[c]);
      if (c + 1 < row.size()) text.append(widths[c] - characters(row[c]) + 2, ' ');
    }
    text += '\n';
  }
  return text;
}

std::string filled(const std::string& paragraph) {
  constexpr std::size_t width = 100;
  std::string text = printable(paragraph);
  for (std::size_t start = 0; text.size() > start + width;) {
    const std::size_t space = text.rfind(' ', start + width);
    if (space == std::string::npos || space <= start) break;
    text[space] = '\n';
    start = space + 1;
  }
  return text + '\n';
}

}  // namespace kalmark::detail
