#include "support/float_mode.hpp"

#include <fpu_control.h>

#include <utility>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "support/processor.hpp"

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "Kalmark needs NaN and infinity. Build it without -ffast-math, -Ofast or -ffinite-math-only."
#endif

namespace kalmark::detail {
namespace {

thread_local const LibraryCall* innermost_call = nullptr;
thread_local bool in_own_code = false;

}  // namespace

#ifdef __x86_64__

FloatMode FloatMode::current() {
  FloatMode mode{.sse = _mm_getcsr() & ~unsigned{_MM_EXCEPT_MASK}};
  _FPU_GETCW(mode.x87);
  return mode;
}

// Writing the registers is slow, and mostly needless.
void FloatMode::apply() const {
  const FloatMode now = current();
  if (now.sse != sse) _mm_setcsr(sse | _MM_GET_EXCEPTION_STATE());
  if (now.x87 == x87) return;
  // An exception that was raised while masked would trap as soon as it is unmasked.
  if ((now.x87 & ~x87 & _MM_EXCEPT_MASK) != 0) asm volatile("fnclex");
  _FPU_SETCW(x87);
}

FloatMode FloatMode::flushing() const {
  constexpr unsigned flush_to_zero = 0x8000;
  constexpr unsigned denormals_are_zero = 0x40;
  return {sse | flush_to_zero | denormals_are_zero, x87};
}

#else

// ARM64 keeps the whole mode in one register, and the exceptions that were raised in another.
FloatMode FloatMode::current() {
  fpu_control_t fpcr = 0;
  _FPU_GETCW(fpcr);
  return {fpcr};
}

void FloatMode::apply() const {
  if (current().fpcr != fpcr) _FPU_SETCW(fpcr);
}

FloatMode FloatMode::flushing() const {
  constexpr unsigned flush_to_zero = 1U << 24;  // It covers operands and results.
  return {fpcr | flush_to_zero};
}

#endif

FloatScope::FloatScope(FloatMode mode) : was_own_(std::exchange(in_own_code, false)) {
  mode.apply();
}

FloatScope::~FloatScope() {
  in_own_code = was_own_;
  outer_.apply();
}

bool LibraryCall::is_in_control() { return in_own_code; }

LibraryCall::LibraryCall() : outer_(innermost_call), was_own_(in_own_code) {
  require_capable_processor();
  in_own_code = true;
  innermost_call = this;
  FloatMode().apply();
}

LibraryCall::~LibraryCall() {
  innermost_call = outer_;
  in_own_code = was_own_;
  callers_.apply();
}

FloatMode LibraryCall::callers_mode() {
  return innermost_call != nullptr ? innermost_call->callers_ : FloatMode();
}

}  // namespace kalmark::detail
