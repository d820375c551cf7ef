#include "core/filters/linearised_map.hpp"

namespace kalmark::detail {

Kernel compile_congruence(const Target& target, const Function& function) {
  const int size = function.linearised_size();
  return {target, longest_kernel, {size, triangle(function.rows)}, [&](Kernel::Arrays arrays) {
            LinearisedMap<Symbol> map(function);
            std::copy_n(arrays[0], size, map.linearised());
            use_known_outputs(function.linearised, function.size, size - function.size,
                              map.linearised() + function.size);
            map.transform(arrays[1]);
          }};
}

Kernel compile_prediction(const Target& target, const Function& function, bool adds_noise) {
  return {target,
          longest_kernel,
          {function.size, triangle(function.rows), function.linearised_size()},
          [&](Kernel::Arrays arrays) {
            LinearisedMap<Symbol> map(function);
            const std::vector<Symbol>& linearised = map.linearise(arrays[0], {});
            std::copy_n(linearised.begin(), function.size, arrays[0]);
            if (adds_noise) return map.propagate({}, arrays[1]);
            map.transform(arrays[1]);
            std::copy(linearised.begin() + function.noise_offset(), linearised.end(),
                      arrays[2] + function.noise_offset());
          }};
}

}  // namespace kalmark::detail
