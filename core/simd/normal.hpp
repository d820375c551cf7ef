#pragma once

// The simulation's normal deviates, by Marsaglia and Tsang's ziggurat method. Its fast path is
// vectorised here, on Boost's table of 128 layers.

#include <algorithm>
#include <array>
#include <bit>
#include <boost/random/normal_distribution.hpp>
#include <span>

#include "core/math/random.hpp"
#include "core/simd/lanes.hpp"

namespace kalmark::detail {

/// For consecutive trials in the lanes. Most deviates lie inside their layer and are taken without
/// a branch; Boost then draws the rest. Each deviate has a stream to itself, so that none waits to
/// learn how many numbers the one before it took.
class NormalLanes {
 public:
  NormalLanes(std::uint64_t seed, std::int64_t first_trial, Purpose purpose,
              std::uint64_t index = 0) {
    for (int i = 0; i < lane_count; ++i)
      states_[i] = Stream(seed, first_trial + i, purpose, index).state;
  }

  void fill(std::span<Lanes> deviates) {
    constexpr std::size_t most = 64;
    for (std::size_t first = 0; first < deviates.size(); first += most) {
      const std::span<Lanes> part =
          deviates.subspan(first, std::min(most, deviates.size() - first));
      std::array<std::uint64_t, most * lane_count / 64> outside{};
      for (std::size_t k = 0; k < part.size(); ++k) {
        outside[k * lane_count / 64] |= std::uint64_t{try_layer(states_ + k * stride, part[k])}
                                        << (k * lane_count % 64);
      }
      for (std::size_t word = 0; word < outside.size(); ++word) {
        for (std::uint64_t rest = outside[word]; rest != 0; rest &= rest - 1) {
          const std::size_t cell = 64 * word + std::countr_zero(rest);
          Stream stream(states_[cell % lane_count] + cell / lane_count * stride);
          set_lane(part[cell / lane_count], cell % lane_count,
                   boost::random::normal_distribution<>()(stream));
        }
      }
      states_ += part.size() * stride;
    }
  }

 private:
  using Words = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
  static constexpr std::uint64_t stride = Stream::deviate_stride;
  static constexpr std::uint64_t unused_bit = 1 << 11;

  /// Returns the lanes in which it fell outside. Of a stream's first number, the lowest bit is the
  /// sign, the next seven are the layer, and the rest are a fraction of its width.
  static unsigned try_layer(Words states, Lanes& deviate) {
    const double* const edges = boost::random::detail::normal_table<double>::table_x;
    const Words bits = Stream::next(states);
    const Words layers = (bits >> 1) & 127;
    const auto [edge, inner_edge] = neighbours(edges, layers);
    const Lanes x =
        __builtin_convertvector(Mask<Lanes>((bits & ~unused_bit) >> 8), Lanes) * 0x1p-56 * edge;
    deviate = (bits & 1) == 0 ? -x : x;
    return bits_of(x >= inner_edge);
  }

  /// table[i] and table[i + 1]. Loading them as pairs is faster than two gathers.
  static std::array<Lanes, 2> neighbours(const double* table, Words indices) {
#if defined(__AVX512DQ__)
    alignas(64) std::uint64_t at[lane_count];
    std::memcpy(at, &indices, sizeof at);
    asm("" : "+m"(at));  // From memory, and not lane by lane through the one shuffle unit.
    const auto pairs = [&](int first) {
      __m512d all{};
      for (int i = 0; i < 4; ++i)
        all = _mm512_mask_broadcast_f64x2(all, 3 << 2 * i, _mm_loadu_pd(table + at[first + 2 * i]));
      return Lanes(all);
    };
    const Lanes even = pairs(0);
    const Lanes odd = pairs(1);
    return {__builtin_shufflevector(even, odd, 0, 8, 2, 10, 4, 12, 6, 14),
            __builtin_shufflevector(even, odd, 1, 9, 3, 11, 5, 13, 7, 15)};
#else
    std::array<Lanes, 2> values{};
    for (int i = 0; i < lane_count; ++i) {
      values[0][i] = table[indices[i]];
      values[1][i] = table[indices[i] + 1];
    }
    return values;
#endif
  }

  Words states_{};
};

/// The same deviates, for a caller that takes a few at a time.
class NormalSupply {
 public:
  explicit NormalSupply(const NormalLanes& source) : source_(source) {}

  Lanes next() {
    if (used_ == stock_.size()) {
      source_.fill(stock_);
      used_ = 0;
    }
    return stock_[used_++];
  }

 private:
  NormalLanes source_;
  std::array<Lanes, 32> stock_{};
  std::size_t used_ = stock_.size();
};

}  // namespace kalmark::detail
