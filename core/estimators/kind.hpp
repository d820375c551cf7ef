#pragma once

// What an estimator is, apart from its code. core/estimators/table.hpp lists them all.

#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "support/settings/section.hpp"

namespace kalmark::detail {

struct Tuning;

/// A number that a scenario may set.
struct Setting {
  std::string_view key;
  double fallback = 0;
  std::string_view help{};
  Sign sign = Sign::any;
  double least = -INFINITY;
  double most = INFINITY;
  bool whole = false;
  std::array<double, 2> searched{};  ///< The range that `tune` searches unasked; none if zero.
  bool flag = false;                 ///< It is written as true or false, and held as 1 or 0.
};

/// A table of a scenario, such as [ukf]. Several estimators may share one.
struct SettingsTable {
  std::string_view name{};
  std::span<const Setting> settings{};
  std::string_view help{};
};

struct EstimatorKind {
  std::string_view name;
  std::string_view description;
  bool recursive = false;  ///< It is predict and update, so a caller can step it.
  bool gaussian = true;    ///< A mean and a covariance are all that it carries from frame to frame.
  bool causal = true;      ///< It gives each frame's estimate before it reads the next frame.
  bool smoothing = false;  ///< Each estimate uses all frames, and so has the smoother's bound.
  /// It solves the ideal problem over many frames at once, with no batch start and no reset.
  bool batch = false;
  bool every_frame = true;      ///< Otherwise it estimates `Tuning::ml_frames` alone.
  bool pseudo_inverse = false;  ///< Whether it heeds `gain.pseudo_inverse`.
  bool has_particles = false;   ///< It weighs samples by the measurements' likelihood.
  bool has_modes = false;       ///< It mixes other filters, which its table names in `modes`.
  std::string_view square_root_form{};  ///< What to try if its covariance breaks down.
  /// What it tells of each frame beside its estimate: once, or for each of its modes.
  std::string_view diagnostic{};
  SettingsTable settings{};
  /// Refuses, through its table of settings, what it cannot run with. May be null.
  void (*check)(const Section& table, const Tuning& tuning, int states) = nullptr;

  bool is_kalman() const { return recursive && gaussian; }
  bool may_be_invariant() const { return is_kalman() || smoothing; }
  bool operator==(const EstimatorKind& other) const { return name == other.name; }
};

std::span<const EstimatorKind> estimator_kinds();

std::optional<EstimatorKind> find_estimator_kind(std::string_view name);
/// For a name that is known to be in the table.
EstimatorKind estimator_kind(std::string_view name);

/// That the batch solution of `ml`, or of another filter's start, did not converge `where`.
std::string unconverged_warning(const std::string& name, const EstimatorKind& kind,
                                const std::string& where);

Texts estimator_names();
Texts kalman_filter_names();

/// A filter that a user's program brings.
inline constexpr EstimatorKind custom_kind{.name = "custom", .description = "a user's filter"};

}  // namespace kalmark::detail
