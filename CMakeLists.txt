cmake_minimum_required(VERSION 3.25)
project(kalmark VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Monte Carlo simulation and benchmarking of nonlinear filters")

option(KALMARK_PROGRAM "Build the program as well as the library" ${PROJECT_IS_TOP_LEVEL})
option(KALMARK_INSTALL "Add install rules" ${PROJECT_IS_TOP_LEVEL})
option(KALMARK_MPI "Share trials over MPI ranks, if MPI is installed" ON)
option(KALMARK_TESTS "Build the tests" OFF)
option(KALMARK_WERROR "Treat warnings as errors" OFF)
option(KALMARK_FUZZ "Build the libFuzzer targets, and everything with sanitizers (clang++)" OFF)

include(cmake/Inherited.cmake)
include(cmake/Targets.cmake)

find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(NLopt REQUIRED)
find_package(TBB REQUIRED)
find_package(tomlplusplus REQUIRED)
# Debian's xsimd package links to a library that it does not install, so only its headers are used.
find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED)
include_directories(SYSTEM ${XSIMD_INCLUDE_DIR})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  find_path(XBYAK_INCLUDE_DIR xbyak/xbyak.h REQUIRED)
  include_directories(SYSTEM ${XBYAK_INCLUDE_DIR})
endif()

if(KALMARK_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link,address,undefined -fno-sanitize-recover=all
                      -gline-tables-only -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
  add_subdirectory(tests/fuzz)
endif()

kalmark_precompile(kalmark_precompiled)

# Each uses only those before it. Only bench is out of turn, so that its long compile starts early.
add_subdirectory(support)
add_subdirectory(core)
if(KALMARK_PROGRAM)
  find_package(benchmark REQUIRED)
  add_subdirectory(bench)
endif()
add_subdirectory(scenarios)
add_subdirectory(montecarlo)
add_subdirectory(recordings)
add_subdirectory(reports)
add_subdirectory(api)

if(KALMARK_PROGRAM)
  find_package(CLI11 REQUIRED)
  add_subdirectory(cli)
  if(KALMARK_INSTALL)
    include(cmake/Package.cmake)
  endif()
endif()

if(KALMARK_PROGRAM AND KALMARK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
