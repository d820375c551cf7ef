find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

if(KALMARK_SANITIZE)
  add_compile_definitions(KALMARK_SANITIZED)
endif()
set(emulator "")
if(CMAKE_CROSSCOMPILING_EMULATOR)
  add_compile_definitions(KALMARK_EMULATED)
  list(JOIN CMAKE_CROSSCOMPILING_EMULATOR " " emulator)
  string(APPEND emulator " ")
endif()
# An emulated processor that cannot run this build.
set(old_processor "")
if(KALMARK_FEATURES MATCHES AVX AND NOT KALMARK_SANITIZE)
  set(old_processor "qemu-x86_64 -cpu Nehalem")
endif()

# The work is in the libraries; unoptimised tests build three times faster.
kalmark_precompile(kalmark_precompiled_tests <gmock/gmock.h>)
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
    if(NOT KALMARK_UNITY)
      target_precompile_headers(test_core PRIVATE <gmock/gmock.h> ${KALMARK_INTRINSICS})
    endif()
  else()
    target_precompile_headers(test_${folder} REUSE_FROM kalmark_precompiled_tests)
  endif()
  # Eigen compiles faster without its vector kernels. Under one name, the linker would mix such a
  # copy with the library's. So no Eigen matrix passes between them either.
  if(folder MATCHES "^(core|montecarlo|bench)$")
    target_compile_definitions(test_${folder} PRIVATE Eigen=TestEigen EIGEN_DONT_VECTORIZE)
  endif()
  if(folder MATCHES "^(montecarlo|recordings|reports|bench)$")
    kalmark_link_first(test_${folder} kalmark_support kalmark_core kalmark_recordings)
  elseif(folder STREQUAL scenarios)
    kalmark_link_first(test_${folder} kalmark_support kalmark_core)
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

if(KALMARK_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # The flow graph's header in oneTBB 2021 casts a task after it has destroyed it.
  set_source_files_properties(api/user_code_test.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=vptr
                              SKIP_PRECOMPILE_HEADERS ON)
endif()

add_dependencies(test_cli kalmark_program)
get_directory_property(launcher DIRECTORY ../cli DEFINITION KALMARK_MPI_LAUNCHER)
target_compile_definitions(test_cli PRIVATE KALMARK_PROGRAM="$<TARGET_FILE:kalmark_program>"
                           KALMARK_MPI_LAUNCHER="${launcher}" KALMARK_EMULATOR="${emulator}"
                           KALMARK_OLD_PROCESSOR="${old_processor}")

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
target_compile_options(native_program PRIVATE -O0 -ffast-math $<${KALMARK_X86}:-march=native>)
target_link_options(native_program PRIVATE -ffast-math -rdynamic)
target_link_libraries(native_program PRIVATE kalmark::kalmark Eigen3::Eigen fmt::fmt-header-only)
add_test(NAME Library.IgnoresAProgramsOwnEigenAndFmt COMMAND native_program)

# For clang-tidy alone: the fuzz targets as one unit, in which each one's function has its own name.
kalmark_sources(sources fuzz)
add_library(lint_fuzz OBJECT EXCLUDE_FROM_ALL ${sources})
kalmark_configure(lint_fuzz)
set_target_properties(lint_fuzz PROPERTIES UNITY_BUILD_UNIQUE_ID fuzz UNITY_BUILD_CODE_BEFORE_INCLUDE
  "#include <string>
namespace kalmark::detail { void fuzz(const std::string& bytes); }  // NOLINT
// NOLINTNEXTLINE(bugprone-suspicious-include)")
target_include_directories(lint_fuzz PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(lint_fuzz PRIVATE kalmark_recordings)

if(KALMARK_PYTHON)
  add_test(NAME Python COMMAND ${Python_EXECUTABLE} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_property(TEST Python PROPERTY ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python
               KALMARK_PROGRAM=$<TARGET_FILE:kalmark_program> KALMARK_OLD_PROCESSOR=${old_processor})
endif()
