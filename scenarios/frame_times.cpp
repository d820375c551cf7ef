#include "scenarios/frame_times.hpp"

#include <fmt/format.h>
#include <boost/random/uniform_real_distribution.hpp>

#include <algorithm>
#include <cmath>

#include "core/math/random.hpp"
#include "support/limits.hpp"

namespace kalmark::detail {

namespace {

constexpr double most_decimals_scale = 1e10;   // Stamps with ten decimals or more are not rounded.
constexpr double largest_scaled_stamp = 4e15;  // Below 2^52, so that a double can be rounded.

/// A stamp since 1970 keeps only some seven decimals in a double, so a difference is rounded to the
/// decimals that the stamps were written with.
void count_from_first(Numbers& times) {
  const double first = times[0];
  if (first == 0) return;
  double unit = 1;
  const auto has_no_more_decimals = [&](double time) {
    return std::round(time * unit) / unit == time;
  };
  while (unit < most_decimals_scale && !std::ranges::all_of(times, has_no_more_decimals))
    unit *= 10;
  const bool rounds =
      unit < most_decimals_scale &&
      std::max(std::abs(first), std::abs(times.back())) * unit < largest_scaled_stamp;
  for (double& time : times)
    time = rounds ? std::round((time - first) * unit) / unit : time - first;
}

}  // namespace

std::optional<double> given_dt(Section& root) {
  return root.has("dt") ? std::optional(root.number("dt", 1, Sign::positive, "")) : std::nullopt;
}

std::ptrdiff_t count_uneven_steps(std::span<const double> times, double usual_dt) {
  constexpr double most_jitter = 0.25;  // As a fraction of the usual step. Empirical.
  std::ptrdiff_t count = 0;
  for (std::size_t k = 1; k < times.size(); ++k) {
    const double step = times[k] - times[k - 1];
    count += step > 0 && std::abs(step - usual_dt) > most_jitter * usual_dt ? 1 : 0;
  }
  return count;
}

FrameTimes read_frame_times(Section& root, const Numbers& route, double default_dt) {
  const bool listed = root.has("times") || !route.empty();
  FrameTimes result{route};
  if (root.has("times") && !route.empty())
    root.fail("times", "cannot stand beside a route, which has its own. Remove it.");
  if (root.has("times"))
    result.times = root.numbers("times", Section::required, -1,
                                "of the frames, in place of dt; t counts from the first");
  const auto given = static_cast<int>(std::min<std::size_t>(result.times.size(), limits::frames));
  const int frames =
      root.count("frames", listed ? given : 50, 1, limits::frames, "frame 0 is at t = 0");
  result.usual_dt = root.number("dt", default_dt, Sign::positive, "between frames");
  const double jitter = root.number("time_jitter", 0, Sign::probability,
                                    "frames stray within this share of dt, the same in all trials");
  if (listed) {
    if (given < frames && !route.empty())
      root.fail("frames", fmt::format("is {}, and the route has {}. Use no more.", frames, given));
    if (given < frames) {
      root.fail("times",
                fmt::format("has {} values, and 'frames' is {}. Give a time for each frame.", given,
                            frames));
    }
    result.times.resize(frames);
    if (const auto late = std::ranges::adjacent_find(result.times, std::greater());
        late != result.times.end()) {
      root.fail("times", fmt::format("goes back from {} to {} at frame {}. Put the times in order.",
                                     late[0], late[1], late - result.times.begin() + 1));
    }
    count_from_first(result.times);
    return result;
  }
  Stream stream(0, 0, Purpose::frame_times);
  boost::random::uniform_real_distribution<> stray(-0.5, 0.5);
  result.times = {0};
  for (int k = 1; k < frames; ++k)
    result.times.push_back((k + jitter * stray(stream)) * result.usual_dt);
  return result;
}

}  // namespace kalmark::detail
