#include "core/simd/math.hpp"

#include <cfloat>

#include "core/simd/trigonometry.hpp"

// GCC 12 warns of the deliberately undefined register inside its own AVX-512 intrinsics.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <xsimd/xsimd.hpp>

namespace kalmark::detail::math {
namespace {

using Batch = xsimd::make_sized_batch_t<double, lane_count>;

Batch batch(Lanes x) { return Batch(Batch::register_type(x)); }
Lanes lanes(const Batch& x) { return Lanes(x.data); }

Lanes sine_of_any(Lanes x, int quarter_turns) {
  const Lanes value = sine(x, quarter_turns);
  return any(magnitude(x) >= sine_limit) ? sine_beyond_limit(quarter_turns, x, value) : value;
}

}  // namespace

Lanes atan2(Lanes y, Lanes x) { return arctangent(y, x); }
Lanes cos(Lanes x) { return sine_of_any(x, 1); }
Lanes exp(Lanes x) { return is_number(x) ? lanes(xsimd::exp(batch(x))) : x; }
Lanes log(Lanes x) { return is_number(x) ? lanes(xsimd::log(batch(x))) : x; }
Lanes sin(Lanes x) { return sine_of_any(x, 0); }
Lanes tanh(Lanes x) { return is_number(x) ? lanes(xsimd::tanh(batch(x))) : x; }

// With x - peak = n log 2 + r, it is 2^n times Taylor's series of exp(r), to 3e-10.
void exp_below(double peak, std::span<const Lanes> x, Lanes* result) {
  constexpr double rounder = 0x1.8p52;     // Adding it leaves a whole number in the lowest bits.
  constexpr double least_exponent = -300;  // exp of it is under 1e-130.
  for (const Lanes& value : x) {
    const Lanes y = value - peak;
    const Lanes whole = y * std::numbers::log2e + rounder;
    const Lanes r = y - (whole - rounder) * std::numbers::ln2;
    Lanes sum = broadcast<Lanes>(inverse_factorial[8]);
    for (int order = 7; order >= 0; --order) sum = sum * r + inverse_factorial[order];
    using Bits = std::uint64_t __attribute__((vector_size(sizeof(Lanes))));
    *result++ = y > least_exponent ? Lanes(Bits(sum) + (Bits(whole) << 52)) : Lanes{};
  }
}

// As std::pow, also at zeros of either sign and at infinities.
Lanes pow(Lanes base, Lanes exponent) {
  const Lanes size = exp(exponent * log(magnitude(base)));
  const Lanes parity = exponent - 2 * floor(exponent * 0.5);
  const Lanes of_negative = parity == 0.0 ? size : parity == 1.0 ? -size : broadcast<Lanes>(NAN);
  const Mask<Lanes> negative = base < 0.0 && is_finite(base + exponent);
  const Lanes signed_size = negative                                 ? of_negative
                            : Mask<Lanes>(base) < 0 && parity == 1.0 ? -size
                                                                     : size;
  return exponent == 0.0 || base == 1.0 || (base == -1.0 && magnitude(exponent) > DBL_MAX)
             ? broadcast<Lanes>(1)
             : signed_size;
}

}  // namespace kalmark::detail::math
