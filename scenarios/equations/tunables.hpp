#pragma once

// Which keys of a model of equations `tune` searches. In a simulation they are the prior and the
// process noise. In a log they are all noise levels, or the constants that those are written in.

#include <set>

#include "scenarios/equations/entry.hpp"

namespace kalmark::detail {

class TunableList {
 public:
  explicit TunableList(const Vocabulary& vocabulary) : vocabulary_(vocabulary) {}

  void add_once(const Tunable& tunable);
  /// With its components.
  void add_prior(const Entry& entry, const Tunable& tunable);
  /// A noise level. If it is not constant, `scale_key` stands in for it.
  void add_level(Tunable tunable, std::span<const Formula> formulas, const std::string& scale_key);
  /// The same, and its components.
  void add_level(const Entry& entry, const Tunable& tunable, std::span<const Formula> formulas,
                 const std::string& scale_key);
  /// An equation, whose constants are no noise levels.
  void add_equation(const Formula& formula);

  std::vector<Tunable> finish();

 private:
  struct Level {
    Tunable tunable;
    Texts constants;
  };

  /// Of a vector's key: one for each component, which is searched only where it is asked for.
  void add_components(const Entry& entry, const Tunable& whole);

  const Vocabulary& vocabulary_;
  std::vector<Tunable> tunables_;
  std::vector<Level> levels_;
  std::set<std::string> in_equations_;
};

}  // namespace kalmark::detail
