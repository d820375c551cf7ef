kalmark_sources(sources codegen)
add_executable(kalmark_codegen ${sources})
kalmark_configure(kalmark_codegen)
target_link_libraries(kalmark_codegen PRIVATE kalmark_scenarios)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/compiled_0.cpp ${CMAKE_CURRENT_BINARY_DIR}/compiled_1.cpp)
add_custom_command(OUTPUT generated.stamp BYPRODUCTS ${generated}
                   COMMAND kalmark_codegen ${generated}
                   COMMAND ${CMAKE_COMMAND} -E touch generated.stamp
                   DEPENDS kalmark_codegen COMMENT "Writing the built-in models as C++")
add_custom_target(kalmark_generated DEPENDS generated.stamp)
# Straight-line code has nothing for the vectoriser or the scheduler to find, at great length.
set_source_files_properties(${generated} PROPERTIES COMPILE_OPTIONS
                            "-Wno-unused-parameter;-fno-tree-vectorize;-fno-sanitize=all;-g0;$<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>")

kalmark_sources(sources lanes ../core/estimators ../core/filters ../core/lanes)
kalmark_vectorised_library(kalmark_engine NAMESPACE engine SOURCES ${sources} ${generated}
                           LINKS kalmark_core)
foreach(arch IN LISTS KALMARK_ARCHITECTURES)
  if(TARGET kalmark_engine_${arch})
    add_dependencies(kalmark_engine_${arch} kalmark_generated)
  endif()
endforeach()
add_dependencies(kalmark_engine kalmark_generated)

kalmark_library(kalmark_montecarlo .)
target_link_libraries(kalmark_montecarlo PUBLIC kalmark_scenarios kalmark_engine PRIVATE TBB::tbb)
set_source_files_properties(processor.cpp PROPERTIES COMPILE_DEFINITIONS
                            "KALMARK_FEATURES=${KALMARK_FEATURES}")
