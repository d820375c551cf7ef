find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# The work is in the libraries; unoptimised tests build three times faster.
# GCC 12 takes the optimised form of its intrinsics if they come after a precompiled header.
kalmark_precompile(kalmark_precompiled_tests <gmock/gmock.h> <emmintrin.h>)
target_compile_options(kalmark_precompiled_tests PRIVATE -O0)
target_link_libraries(kalmark_precompiled_tests PRIVATE GTest::gmock)

# kalmark_tests(FOLDER LIBRARY...): one test program from the sources in and below tests/FOLDER.
function(kalmark_tests folder)
  kalmark_sources(sources ${folder} EXCEPT api/native_program.cpp)
  add_executable(test_${folder} ${sources})
  kalmark_configure(test_${folder})
  target_compile_options(test_${folder} PRIVATE -O0 -fPIC)
  set_target_properties(test_${folder} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
  if(folder STREQUAL core)
    # These tests call the vectorised code itself, which the engine does not export.
    target_compile_options(test_core PRIVATE -march=${KALMARK_LEAST_ARCH})
    # Eigen's alignment and kernels depend on that flag. Under one name, the linker would mix the
    # tests' copy of Eigen with core's. So no Eigen matrix passes between them either.
    target_compile_definitions(test_core PRIVATE Eigen=TestEigen)
    if(NOT KALMARK_UNITY)
      target_precompile_headers(test_core PRIVATE <gmock/gmock.h> <immintrin.h>)
    endif()
  else()
    target_precompile_headers(test_${folder} REUSE_FROM kalmark_precompiled_tests)
  endif()
  target_include_directories(test_${folder} PRIVATE ${PROJECT_SOURCE_DIR}
                             ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(test_${folder} PRIVATE KALMARK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_${folder} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main rapidcheck
                        fmt::fmt)
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1")
endfunction()

kalmark_tests(support kalmark_support)
kalmark_tests(core kalmark_core_${KALMARK_LEAST_ARCH} kalmark_core)
kalmark_tests(scenarios kalmark_scenarios)
kalmark_tests(montecarlo kalmark_reports)
kalmark_tests(recordings kalmark_recordings)
kalmark_tests(reports kalmark_reports nlohmann_json::nlohmann_json)
kalmark_tests(bench kalmark_bench)
kalmark_tests(api kalmark::kalmark TBB::tbb)
kalmark_tests(cli)

if(KALMARK_SANITIZE)
  # The flow graph's header in oneTBB 2021 casts a task after it has destroyed it.
  set_source_files_properties(api/user_code_test.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=vptr
                              SKIP_PRECOMPILE_HEADERS ON)
endif()

add_dependencies(test_cli kalmark_program)
get_directory_property(launcher DIRECTORY ../cli DEFINITION KALMARK_MPI_LAUNCHER)
target_compile_definitions(test_cli PRIVATE KALMARK_PROGRAM="$<TARGET_FILE:kalmark_program>"
                           KALMARK_MPI_LAUNCHER="${launcher}")

add_test(NAME Timing.IgnoresTheEnvironment COMMAND test_bench --gtest_filter=Timing.*)
set(variables REPETITIONS=3 REPORT_AGGREGATES_ONLY=1 DISPLAY_AGGREGATES_ONLY=1 LIST_TESTS=1
              FILTER=none MIN_TIME=1 MIN_WARMUP_TIME=0.1 OUT=missing/out FORMAT=none TIME_UNIT=none
              PERF_COUNTERS=none)
list(TRANSFORM variables PREPEND BENCHMARK_)
# Google Benchmark answers a bad value by printing its help, and exits with zero.
set_tests_properties(Timing.IgnoresTheEnvironment PROPERTIES ENVIRONMENT "${variables}"
                     PASS_REGULAR_EXPRESSION "PASSED  . 1 test")

add_test(NAME Library.ExportsThePublicInterfaceAlone
         COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DLIBRARY=$<TARGET_FILE:kalmark>
                 -DENGINE=$<TARGET_FILE:kalmark_engine>
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.cmake)

# Unoptimised, it has a weak symbol for every template that it uses.
add_executable(native_program api/native_program.cpp)
kalmark_configure(native_program)
target_compile_options(native_program PRIVATE -O0 -march=native -ffast-math)
target_link_options(native_program PRIVATE -ffast-math -rdynamic)
target_link_libraries(native_program PRIVATE kalmark::kalmark Eigen3::Eigen fmt::fmt-header-only)
add_test(NAME Library.IgnoresAProgramsOwnEigenAndFmt COMMAND native_program)

if(KALMARK_PYTHON)
  add_test(NAME Python COMMAND ${Python_EXECUTABLE} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(Python PROPERTIES ENVIRONMENT
    "PYTHONPATH=${PROJECT_BINARY_DIR}/python;KALMARK_PROGRAM=$<TARGET_FILE:kalmark_program>")
endif()
