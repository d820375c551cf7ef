#pragma once

// One [[state]], [[measurement]] or the like, which may be a vector. Each of its keys has one value
// for all components, or one for each, and is read as one for each.

#include "scenarios/equations/vocabulary.hpp"

namespace kalmark::detail {

/// Of a state's or a measurement's component.
struct Unit {
  std::string label;
  double turn = 0;  ///< Of an angle, in that unit.
};

class Entry {
 public:
  /// The table of that `kind` with this index, from 0. It is a number until `shape` is set.
  Entry(Section& its_table, const std::string& kind, std::size_t index,
        const Vocabulary& vocabulary);

  /// Sets its shape from the key `size`, if it has that.
  void read_size(int most);
  /// Its own name, or else its components'.
  Texts names() const;

  /// What is written of a key that has this shape.
  FormulaList given(const std::string& member, const Shape& of, const KeyRule& rule,
                    const std::string& help) const;
  std::vector<Formula> formulas(const std::string& member, const KeyRule& rule,
                                const std::string& help) const;
  Numbers constants(const std::string& member, Sign sign, const std::string& help,
                    bool one_serves = true,
                    std::optional<double> fallback = Section::required) const;
  /// From the keys `unit` and `angle`.
  std::vector<Unit> units() const;
  /// Empty by default.
  Texts texts(const std::string& member, const std::string& help) const;
  /// Its columns in a log, by these names, with the headings under `member` or else the `usual`
  /// ones. One heading for a whole vector is the stem of its components'.
  std::vector<Signal> signals(const Texts& its_names, const std::string& member, const Texts& usual,
                              const std::vector<Unit>& its_units = {}) const;
  /// Gives them the keys `scale` and `offset`.
  void read_calibration(std::span<Signal> all) const;
  /// False by default.
  std::vector<bool> flags(const std::string& member, const std::string& help) const;

  Section& table;
  std::string name;
  std::string key;  ///< "state.NAME", or by its number where a key could not hold its name.
  Shape shape{};

 private:
  /// Of a key that is no expression. Null for a component that has none.
  std::vector<const Value*> values(const std::string& member, std::size_t count, Value::Kind kind,
                                   const std::string& help) const;

  const Vocabulary& vocabulary_;
};

}  // namespace kalmark::detail
