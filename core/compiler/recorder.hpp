#pragma once

#include <exception>
#include <optional>
#include <unordered_map>

#include "core/compiler/symbol.hpp"
#include "core/compiler/target.hpp"

namespace kalmark::detail {

/// Ends a recording whose code is too long, or has a loop.
struct NotCompilable : std::exception {};

/// Takes down the arithmetic of this thread's symbols, for as long as it lives.
class Recorder {
 public:
  Recorder(const Target& its_target, int most_operations);
  ~Recorder();
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;

  static Recorder& current();

  Symbol constant(double value);
  std::optional<double> constant_of(Symbol x) const;
  Symbol load(int array, int index);
  Symbol compute(Opcode op, std::initializer_list<Symbol> operands, Routine routine = nullptr);
  /// Stores take effect together, after all loads.
  void store(int array, int index, Symbol value);

  /// What the stores need. It holds no number, so models that differ only in those have equal code.
  Instructions code() const { return without_dead_code(code_); }
  const std::vector<double>& constants() const { return constants_; }

  const Target& target;

 private:
  /// The place in `table_` that holds an equal instruction, or else is empty.
  int& place_of(const Instruction& instruction);
  Symbol intern(const Instruction& instruction);

  int operations_left_;
  Instructions code_;
  std::vector<int> table_;
  std::vector<double> constants_;
  std::unordered_map<std::uint64_t, Symbol> by_bits_;
};

}  // namespace kalmark::detail
