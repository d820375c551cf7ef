#include "core/simd/box_muller.hpp"

#include <algorithm>
#include <array>
#include <numbers>

namespace kalmark::detail {
namespace {

using Halves = std::int32_t __attribute__((vector_size(sizeof(Lanes))));
using Floats = float __attribute__((vector_size(sizeof(Lanes))));

/// sqrt(-2 log u), with u from 31 bits. As u = 2^n m, log m is 2 atanh((m - 1) / (m + 1)).
Floats radius_from(Halves bits) {
  constexpr std::int32_t root_half = 0x3f3504f3;  // The bits of sqrt(1/2), the least m.
  const auto u = Halves((__builtin_convertvector(bits & INT32_MAX, Floats) + 0.5F) * 0x1p-31F);
  const Halves n = (u - root_half) >> 23;
  const auto m = Floats(u - n * (1 << 23));
  const Floats s = (m - 1) / (m + 1);
  const Floats s2 = s * s;
  Floats squared = -2 * std::numbers::ln2_v<float> * __builtin_convertvector(n, Floats) -
                   s * (4 + s2 * (4.0F / 3 + s2 * (4.0F / 5 + s2 * (4.0F / 7))));
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_ps(0xffff, squared);
#else
  for (int i = 0; i < 2 * lane_count; ++i) squared[i] = __builtin_sqrtf(squared[i]);
  return squared;
#endif
}

/// The sine and the cosine of an angle within a quarter turn of zero, by Taylor's series.
std::array<Floats, 2> direction_from(Halves bits) {
  const Floats a = __builtin_convertvector(bits, Floats) * (std::numbers::pi_v<float> * 0x1p-32F);
  const Floats a2 = -a * a;
  Floats sine = a2 * (1.0F / 39916800);
  Floats cosine = a2 * (1.0F / 3628800);
  for (const float factorial : {362880.0F, 5040.0F, 120.0F, 6.0F})
    sine = (sine + 1 / factorial) * a2;
  for (const float factorial : {40320.0F, 720.0F, 24.0F, 2.0F})
    cosine = (cosine + 1 / factorial) * a2;
  return {a * sine + a, cosine + 1};
}

Lanes widened(const char* floats) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(reinterpret_cast<const float*>(floats)));
#else
  float __attribute__((vector_size(sizeof(Lanes) / 2))) narrow;
  std::memcpy(&narrow, floats, sizeof narrow);
  return __builtin_convertvector(narrow, Lanes);
#endif
}

}  // namespace

// In stages over a block, because one deviate's steps would wait on each other.
void draw_normals(Stream& stream, std::span<Lanes> deviates) {
  using Words = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
  constexpr std::size_t block = 64;
  Words states{};
  for (int i = 0; i < lane_count; ++i) states[i] = stream.state + (i + 1) * Stream::gamma;
  for (std::size_t first = 0; first < deviates.size(); first += block) {
    const std::size_t count = std::min(block, deviates.size() - first);
    const std::size_t used = (count + 3) / 4 * 2;
    Halves bits[block / 2];
    Floats values[block / 2];
    for (std::size_t i = 0; i < used; ++i, states += lane_count * Stream::gamma)
      bits[i] = Halves(Stream::mix(states));
    // The angle covers half a turn, so the radius has a sign.
    for (std::size_t i = 0; i < used; i += 2)
      values[i] = Floats(Halves(radius_from(bits[i])) ^ (bits[i] & INT32_MIN));
    for (std::size_t i = 0; i < used; i += 2) {
      const auto [sine, cosine] = direction_from(bits[i + 1]);
      values[i + 1] = values[i] * cosine;
      values[i] *= sine;
    }
    Lanes* const out = &deviates[first];
    for (std::size_t i = 0; i < count; ++i)
      out[i] = widened(reinterpret_cast<const char*>(values) + i * sizeof(Lanes) / 2);
  }
  stream.state = states[0] - Stream::gamma;
}

}  // namespace kalmark::detail
