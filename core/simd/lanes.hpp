// One trial per SIMD lane. Code generic in its scalar V runs on `Lanes` and on `double` alike:
// arithmetic, comparisons, `&&` and `mask ? a : b` mean the same for both. Code that is also
// compiled at run time runs on `Symbol` too, and writes `where(mask, a, b)`.
#pragma once

#include <cstdint>
#include <cstring>
#include <type_traits>

#ifdef __SSE2__
#include <immintrin.h>
#else
#include <arm_neon.h>
#endif

#include "core/compiler/symbol.hpp"

namespace kalmark::detail {

#if defined(__AVX512F__)
inline constexpr int lane_count = 8;
inline constexpr const char* lane_instruction_set = "avx512";
#elif defined(__AVX2__)
inline constexpr int lane_count = 4;
inline constexpr const char* lane_instruction_set = "avx2";
#elif defined(__SSE2__)
inline constexpr int lane_count = 2;
inline constexpr const char* lane_instruction_set = "sse2";
#else
inline constexpr int lane_count = 2;
inline constexpr const char* lane_instruction_set = "neon";
#endif

// The compiler's own vector, not xsimd's batch: the intrinsic type inside a batch may alias
// anything, so every store would make the kernels reload their pointers and sizes.
using Lanes = double __attribute__((vector_size(sizeof(double) * lane_count)));

template <class V>
using Mask = decltype(V{} < V{});

template <class V>
inline constexpr int width = sizeof(V) / sizeof(double);

template <class V>
V broadcast(double value) {
  return value - V{};  // Unlike adding zero, this keeps the sign of zero and so costs nothing.
}

template <class V>
Mask<V> all_lanes() {
  return V{} < broadcast<V>(1);
}

template <class V>
V where(Mask<V> mask, V then, V otherwise) {
  return mask ? then : otherwise;
}

/// Bit i is set where lane i is.
inline unsigned bits_of(Mask<Lanes> mask) {
#if defined(__AVX512F__)
  return _mm512_test_epi64_mask(__m512i(mask), __m512i(mask));
#elif defined(__AVX2__)
  return _mm256_movemask_pd(__m256d(mask));
#else
  return (mask[0] & 1) | (mask[1] & 2);
#endif
}

inline bool any(bool mask) { return mask; }
inline bool any(Mask<Lanes> mask) { return bits_of(mask) != 0; }

/// 0, 1, 2, ...
inline Lanes lane_numbers() {
  Lanes numbers{};
  for (int i = 0; i < lane_count; ++i) numbers[i] = i;
  return numbers;
}

inline bool lane(bool mask, int /*index*/) { return mask; }
inline bool lane(const Mask<Lanes>& mask, int index) { return mask[index] != 0; }
inline double lane(double value, int /*index*/) { return value; }
inline double lane(const Lanes& values, int index) { return values[index]; }
inline void set_lane(double& target, int /*index*/, double value) { target = value; }
inline void set_lane(Lanes& target, int index, double value) {
  std::memcpy(reinterpret_cast<char*>(&target) + index * sizeof value, &value, sizeof value);
}

inline double sum_of_lanes(Lanes values) {
#if defined(__AVX512F__)
  const auto half = __builtin_shufflevector(values, values, 0, 1, 2, 3) +
                    __builtin_shufflevector(values, values, 4, 5, 6, 7);
  return (half[0] + half[2]) + (half[1] + half[3]);
#else
  double sum = 0;
  for (int i = 0; i < lane_count; ++i) sum += values[i];
  return sum;
#endif
}

template <class V>
Mask<V> is_number(V x) {
  return x == x;  // NOLINT(misc-redundant-expression): false for NaN.
}

template <class V>
V magnitude(V x) {
  if constexpr (std::is_same_v<V, double>) {
    return __builtin_fabs(x);
  } else {
    return V(Mask<V>(x) & INT64_MAX);
  }
}

template <class V>
Mask<V> is_finite(V x) {
  return is_number(x * 0.0);
}

}  // namespace kalmark::detail
