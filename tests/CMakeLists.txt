find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# kalmark_tests(FOLDER LIBRARY...): one test program from the sources in tests/FOLDER.
function(kalmark_tests folder)
  kalmark_sources(sources ${folder})
  if(NOT sources)
    return()
  endif()
  add_executable(test_${folder} ${sources})
  kalmark_configure(test_${folder})
  # The work is in the libraries; unoptimised tests build three times faster.
  target_compile_options(test_${folder} PRIVATE -O0)
  target_compile_definitions(test_${folder} PRIVATE KALMARK_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_${folder} PRIVATE ${ARGN} GTest::gmock GTest::gtest_main rapidcheck)
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST
                       PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1")
endfunction()

kalmark_tests(core kalmark_core)

kalmark_tests(scenarios kalmark_scenarios)

kalmark_tests(montecarlo kalmark_montecarlo)
