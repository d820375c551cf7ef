#pragma once

// The compiler's front end, which appends an instruction for each operation on a `Symbol`. On the
// way it folds constants, applies identities such as x + 0 = x and 0 x = 0, and eliminates common
// subexpressions by local value numbering: a hash table finds an equal instruction that was
// recorded before, whose id then serves again.

#include <exception>
#include <optional>
#include <unordered_map>

#include "core/compiler/symbol.hpp"
#include "core/compiler/target.hpp"

namespace kalmark::detail {

/// Ends a recording whose code is too long, or has a loop.
struct NotCompilable : std::exception {};

/// Records the arithmetic of this thread's symbols, for as long as it lives.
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
  /// The bucket of `value_numbers_` that holds an equal instruction, or else is empty.
  int& bucket_of(const Instruction& instruction);
  /// The symbol of an equal instruction, which is appended if there is none yet.
  Symbol intern(const Instruction& instruction);

  int operations_left_;
  Instructions code_;
  std::vector<int> value_numbers_;  ///< Ids, hashed with linear probing. Its size is 2^n.
  std::vector<double> constants_;
  std::unordered_map<std::uint64_t, Symbol> constants_by_bits_;
};

}  // namespace kalmark::detail
