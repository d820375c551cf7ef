// Kalmark computes in the standard floating-point mode, and a user's code runs in its caller's.
#pragma once

namespace kalmark::detail {

/// A thread's rounding, traps and treatment of subnormal numbers. By default, the standard mode:
/// to nearest, with no traps and with subnormals kept.
struct FloatMode {
  static FloatMode current();
  void apply() const;
  /// The same mode, with subnormal operands and results taken for zero.
  FloatMode flushing() const;

#if defined(__x86_64__)
  unsigned sse = 0x1f80;
  unsigned short x87 = 0x37f;  ///< For `long double`, and for the rounding of `strtod`.
#elif defined(__aarch64__)
  unsigned fpcr = 0;
#else
#error "Kalmark can set the floating-point mode of x86-64 and ARM64 processors only."
#endif
};

/// While it lives, this thread treats subnormal numbers as zero. They are a hundred times slower
/// on some processors, and one diverging lane would slow the rest.
class FlushSubnormals {
 public:
  FlushSubnormals() { outer_.flushing().apply(); }
  ~FlushSubnormals() { outer_.apply(); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  FloatMode outer_ = FloatMode::current();
};

/// While it lives, this thread is in the given mode.
class FloatScope {
 public:
  explicit FloatScope(FloatMode mode);
  ~FloatScope();
  FloatScope(const FloatScope&) = delete;
  FloatScope& operator=(const FloatScope&) = delete;

 private:
  FloatMode outer_ = FloatMode::current();
  bool was_own_;
};

/// Begins every public function that computes. While it lives, this thread is in the standard mode.
/// It throws on a processor that cannot run this build.
class LibraryCall {
 public:
  LibraryCall();
  ~LibraryCall();
  LibraryCall(const LibraryCall&) = delete;
  LibraryCall& operator=(const LibraryCall&) = delete;

  /// The mode in which this thread's innermost call began; without one, the standard mode.
  static FloatMode callers_mode();
  /// Whether this thread runs Kalmark's own code within such a call. Cheaper than reading the mode.
  static bool is_in_control();

 private:
  FloatMode callers_ = FloatMode::current();
  const LibraryCall* outer_;
  bool was_own_;
};

}  // namespace kalmark::detail
