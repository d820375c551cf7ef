#include "support/processor.hpp"

#include <stdexcept>
#include <string>

#ifdef __x86_64__
#define _Bool bool  // glibc 2.36 takes it from <stdbool.h>, where Clang leaves it out of C++.
#include <sys/platform/x86.h>
#undef _Bool
#define NEED(feature, name) missing += CPU_FEATURE_ACTIVE(feature) ? "" : " " name;
#else
#include <sys/auxv.h>
#define NEED(feature, name) missing += (getauxval(AT_HWCAP) & HWCAP_##feature) != 0 ? "" : " " name;
#endif

namespace kalmark::detail {
namespace {

// The build defines KALMARK_FEATURES as NEED(AVX2, "avx2") NEED(FMA, "fma") ..., for its least
// -march.
std::string missing_features() {
  std::string missing;
  KALMARK_FEATURES
  return missing;
}

}  // namespace

void require_capable_processor() {
  static const bool is_capable = missing_features().empty();
  if (is_capable) return;
  throw std::runtime_error(
      "This Kalmark was built for a processor with instructions that this one lacks:" +
      missing_features() + ". Build it again on this machine, or with -DKALMARK_PORTABLE=ON.");
}

}  // namespace kalmark::detail

#undef NEED
