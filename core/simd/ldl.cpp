#include "core/simd/ldl.hpp"

namespace kalmark::detail {

Kernel compile_ldl(const Target& target, int size, double least_pivot) {
  return {target,
          longest_kernel,
          {triangle(size), size * padded(size), size},
          [&](Kernel::Arrays arrays) {
            Ldl<Symbol> ldl(size, least_pivot);
            ldl.factor(arrays[0]);
            for (int i = 0; i < size; ++i) {
              std::copy(ldl.scaled(i) + i, ldl.scaled(i) + size, arrays[1] + i * padded(size) + i);
              arrays[2][i] = ldl.inverse(i);
            }
          }};
}

}  // namespace kalmark::detail
