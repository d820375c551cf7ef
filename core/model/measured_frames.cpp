#include "core/model/measured_frames.hpp"

#include <algorithm>
#include <climits>

namespace kalmark::detail {
namespace {

std::vector<int> expected_frames(const Matrix& chances) {
  constexpr double all_but_sure = 0.9;  // A few gaps are not worth a longer window.
  std::vector<int> measured;
  double expected = 0;
  for (int k = 0; k < chances.rows(); ++k) {
    double unseen = 1;
    for (const double chance : chances.row(k)) unseen *= 1 - chance;
    expected += 1 - unseen >= all_but_sure ? 1 : 1 - unseen;
    if (expected >= double(measured.size() + 1)) measured.push_back(k);
  }
  return measured;
}

}  // namespace

MeasuredFrames::MeasuredFrames(std::vector<int> measured, int frames) {
  if (std::ssize(measured) < frames)
    measured_ = std::make_shared<std::vector<int>>(std::move(measured));
}

MeasuredFrames::MeasuredFrames(const Matrix& chances)
    : MeasuredFrames(expected_frames(chances), chances.rows()) {}

int MeasuredFrames::among(int frames) const {
  if (is_all()) return frames;
  return static_cast<int>(std::ranges::lower_bound(*measured_, frames) - measured_->begin());
}

int MeasuredFrames::frames_holding(int count) const {
  if (is_all()) return count;
  return count <= std::ssize(*measured_) ? (*measured_)[count - 1] + 1 : INT_MAX;
}

}  // namespace kalmark::detail
