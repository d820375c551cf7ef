kalmark_sources(sources .)
add_executable(kalmark_program ${sources})
kalmark_configure(kalmark_program)
kalmark_optimise_less(kalmark_program)
# The precompiled header is for a library's code, so the program's is compiled as that.
set_target_properties(kalmark_program PROPERTIES POSITION_INDEPENDENT_CODE OFF)
target_compile_options(kalmark_program PRIVATE -fPIC)
kalmark_own_headers(kalmark_program PRIVATE)
target_link_libraries(kalmark_program PRIVATE kalmark_commands kalmark_bench CLI11::CLI11)
kalmark_link_first(kalmark_program kalmark_support kalmark_core kalmark_recordings)
set_target_properties(kalmark_program PROPERTIES OUTPUT_NAME kalmark
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Parsing a command line takes no time to run, and optimising CLI11 takes long.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)

if(KALMARK_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(KALMARK_MPI AND MPI_FOUND)
  target_link_libraries(kalmark_program PRIVATE MPI::MPI_CXX)
  set(KALMARK_MPI_LAUNCHER ${MPIEXEC_EXECUTABLE})
  set_source_files_properties(cluster.cpp PROPERTIES COMPILE_DEFINITIONS KALMARK_WITH_MPI)
endif()
