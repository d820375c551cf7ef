// Sizes beyond which input is refused. docs/scenarios.md lists them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace kalmark::detail::limits {

inline constexpr int states = 1000;
inline constexpr int measurements = 4000;
inline constexpr int points = 300;
inline constexpr int cameras = 32;
inline constexpr int order = 8;
inline constexpr int substeps = 65536;
inline constexpr int frames = 1'000'000;
inline constexpr int log_frames = 100'000'000;
inline constexpr std::int64_t trials = 1'000'000'000'000;
inline constexpr int filters = 32;
inline constexpr int particles = 10'000'000;
inline constexpr int expression_characters = 20'000;
inline constexpr int expression_nesting = 100;
inline constexpr std::size_t expression_operations = 2'000'000;  ///< Once its vectors are expanded.
inline constexpr std::size_t names = 20'000;         ///< Of constants, and of definitions.
inline constexpr std::size_t variables = 1'000'000;  ///< With each entry of a list.
inline constexpr int graph_nodes = 20'000'000;
inline constexpr int sweep_experiments = 10'000;
inline constexpr std::int64_t scenario_bytes = std::int64_t{64} << 20;
inline constexpr std::int64_t table_bytes = std::int64_t{1} << 30;

}  // namespace kalmark::detail::limits
