#pragma once

// Every estimator, with its settings. The order is that of `kalmark list` and of the figures'
// colours, and settles which to recommend of two that are equally good and cheap.

#include "core/estimators/kind.hpp"
#include "core/estimators/tuning.hpp"

namespace kalmark::detail {

struct Implementation;

/// An estimator's own file specialises this for its tag; see core/estimators/implementation.hpp.
template <class Tag>
Implementation implementation();  // NOLINT(readability-redundant-declaration): kept free of code.

struct EstimatorRow {
  Implementation (*code)();
  EstimatorKind kind;
};

inline constexpr std::array iteration_settings{
    Setting{"iterations", 5, "at most", Sign::any, 1, 1000, true, {2, 20}},
    Setting{"tolerance", 1e-3, "on a step, in standard deviations", Sign::non_negative},
    Setting{.key = "line_search",
            .help = "shorten a step that would raise the posterior cost",
            .flag = true}};

inline constexpr std::array sigma_point_settings{Setting{.key = "alpha",
                                                         .fallback = 0.01,
                                                         .help = "the spread of the points",
                                                         .sign = Sign::positive,
                                                         .searched = {1e-3, 1}},
                                                 Setting{"beta", 2, "2 suits a Gaussian"},
                                                 Setting{"kappa", 0}};
inline constexpr SettingsTable unscented_table{"ukf", sigma_point_settings, "Also for sr-ukf"};

inline constexpr auto ml_settings = search_settings({.first_frames = 6,
                                                     .growth = 1.5,
                                                     .starts = 8,
                                                     .survivors = 3,
                                                     .challengers = 2,
                                                     .iterations = 6});

inline constexpr auto bank_settings = search_settings(
    {.first_frames = 8,
     .growth = 2,
     .starts = 3,
     .survivors = 2,
     .challengers = 0,
     .iterations = 2},
    whole_setting("window", 100, 1, limits::frames, "relinearise over so many measured frames"));

inline constexpr std::array particle_settings{
    whole_setting("particles", 1000, 2, limits::particles, ""),
    Setting{"resample_below", 0.5, "the effective share of the particles", Sign::probability},
    Setting{.key = "bandwidth",
            .fallback = 1,
            .help = "of the regularisation, over Silverman's; 0: none",
            .sign = Sign::non_negative,
            .searched = {0.2, 3}}};

inline constexpr EstimatorRow estimator_table[] = {
    {implementation<struct ekf>,
     {.name = "ekf",
      .description = "extended Kalman filter",
      .recursive = true,
      .pseudo_inverse = true,
      .square_root_form = "sr-ekf"}},
    {implementation<struct iekf>,
     {.name = "iekf",
      .description = "iterated extended Kalman filter",
      .recursive = true,
      .pseudo_inverse = true,
      .square_root_form = "sr-ekf",
      .settings = {"iekf", iteration_settings}}},
    {implementation<struct ukf>,
     {.name = "ukf",
      .description = "scaled unscented Kalman filter",
      .recursive = true,
      .pseudo_inverse = true,
      .square_root_form = "sr-ukf",
      .settings = unscented_table,
      .check = check_sigma_points}},
    {implementation<struct ckf>,
     {.name = "ckf",
      .description = "cubature Kalman filter",
      .recursive = true,
      .pseudo_inverse = true,
      .square_root_form = "sr-ukf"}},
    {implementation<struct sr_ekf>,
     {.name = "sr-ekf", .description = "square-root extended Kalman filter", .recursive = true}},
    {implementation<struct sr_ukf>,
     {.name = "sr-ukf",
      .description = "square-root unscented Kalman filter",
      .recursive = true,
      .settings = unscented_table,
      .check = check_sigma_point_weights}},
    {implementation<struct rts>,
     {.name = "rts",
      .description = "extended Rauch-Tung-Striebel smoother (uses later frames)",
      .causal = false,
      .smoothing = true,
      .pseudo_inverse = true,
      .square_root_form = "sr-ekf"}},
    {implementation<struct ml>,
     {.name = "ml",
      .description = "batch maximum likelihood from several starts",
      .causal = false,
      .batch = true,
      .every_frame = false,
      .square_root_form = "sr-ekf",
      .settings = {"ml", ml_settings}}},
    {implementation<struct bank>,
     {.name = "bank",
      .description = "causal bank of relinearised hypotheses",
      .batch = true,
      .square_root_form = "sr-ekf",
      .settings = {"bank", bank_settings}}},
    {implementation<struct pf>,
     {.name = "pf",
      .description = "regularised particle filter",
      .recursive = true,
      .gaussian = false,
      .has_particles = true,
      .diagnostic = "effective_particles",
      .settings = {"pf", particle_settings}}},
    {implementation<struct imm>,
     {.name = "imm",
      .description = "interacting multiple models, of other filters",
      .recursive = true,
      .gaussian = false,
      .has_modes = true,
      .diagnostic = "probability"}},
};

}  // namespace kalmark::detail
