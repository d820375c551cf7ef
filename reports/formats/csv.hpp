#pragma once

#include <concepts>
#include <string>
#include <string_view>

namespace kalmark::detail {

/// Builds CSV text cell by cell.
class Csv {
 public:
  /// A number that needs only five digits, such as the end of an interval.
  struct Rough {
    double value;
  };

  Csv() = default;
  explicit Csv(std::string_view header);

  /// Text that a spreadsheet would take for a formula gets an apostrophe in front.
  Csv& operator<<(std::string_view text);
  /// Twelve digits; empty for NaN.
  Csv& operator<<(double value) { return number(value, 12); }
  Csv& operator<<(Rough rough) { return number(rough.value, 5); }
  template <std::integral T>
  Csv& operator<<(T value) {
    return cell(std::to_string(value));
  }
  void end_row() { text_.back() = '\n'; }

  const std::string& text() const { return text_; }
  void clear() { text_.clear(); }

 private:
  Csv& number(double value, int digits);
  Csv& cell(std::string_view text);

  std::string text_;
};

}  // namespace kalmark::detail
