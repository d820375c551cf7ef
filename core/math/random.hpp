#pragma once

// Reproducible random numbers: a stream is a function of the seed, the trial and its purpose.

#include <cstdint>

namespace kalmark::detail {

/// What a stream of random numbers is for. Stored results depend on these numbers.
enum class Purpose : std::uint64_t {
  measurement_noise = 1,
  detection = 2,
  initial_state = 3,
  process_noise = 4,
  clutter = 5,
  frame_times = 6,
  search_starts = 7,
  start_scatter = 8,
  sample_paths = 9,
  disturbance = 10,
  input_noise = 11,
  heavy_tails = 12,
  outliers = 13,
  particles = 14,
};

/// The SplitMix64 generator, for Boost.Random's distributions. Unlike Boost's own engines it costs
/// nothing to seed, so each trial, purpose and channel has a stream to itself: changing one part
/// of a scenario leaves the other parts' numbers alone.
struct Stream {
  using result_type = std::uint64_t;
  static constexpr std::uint64_t gamma = 0x9e3779b97f4a7c15;

  /// From the state that gives one normal deviate to that for the next.
  static constexpr std::uint64_t deviate_stride = 0xd1342543de82ef95;

  explicit Stream(std::uint64_t first_state) : state(first_state) {}
  Stream(std::uint64_t seed, std::uint64_t trial, Purpose purpose, std::uint64_t index = 0)
      : state(mix(mix(mix(mix(seed + gamma) + trial) + std::uint64_t(purpose)) + index)) {}

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return UINT64_MAX; }
  result_type operator()() { return next(state); }

  /// On one state, or on a vector of them.
  template <class Words>
  static Words next(Words& states) {
    return mix(states += gamma);
  }

  template <class Words>
  static Words mix(Words z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t state;
};

}  // namespace kalmark::detail
