kalmark_library(kalmark_support)
target_include_directories(kalmark_support PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(kalmark_support PUBLIC KALMARK_VERSION="${PROJECT_VERSION}")
target_link_libraries(kalmark_support PUBLIC fmt::fmt PRIVATE tomlplusplus::tomlplusplus
                      ${KALMARK_GEOGRAPHICLIB})
set_source_files_properties(own_fmt.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
kalmark_compile_alone(own_fmt.cpp)
set_source_files_properties(processor.cpp PROPERTIES COMPILE_DEFINITIONS
                            "KALMARK_FEATURES=${KALMARK_FEATURES}")
