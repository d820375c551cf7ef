kalmark_library(kalmark_scenarios . files)
target_link_libraries(kalmark_scenarios PUBLIC kalmark_core tomlplusplus::tomlplusplus)
