# true_motion.cpp integrates the paths on which the substeps are chosen.
kalmark_library(kalmark_scenarios OPTIMISE_ONLY truth/true_motion.cpp)
# The built-in scenarios are ordinary scenario files, compiled in as text.
kalmark_embed(kalmark_scenarios builtin_scenarios.inc builtin/*.toml)
target_link_libraries(kalmark_scenarios PUBLIC kalmark_core PRIVATE tinyxml2::tinyxml2 yaml-cpp)
kalmark_compile_alone(models/table.cpp)
