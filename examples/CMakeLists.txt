# A project of its own, to copy from. It uses the installed package, or with
# -DKALMARK_GIT_URL=URL fetches Kalmark and builds it.
cmake_minimum_required(VERSION 3.25)
project(kalmark_examples LANGUAGES CXX)

if(KALMARK_GIT_URL)
  include(FetchContent)
  set(KALMARK_GIT_TAG main CACHE STRING "The branch, tag or commit to fetch")
  FetchContent_Declare(kalmark GIT_REPOSITORY ${KALMARK_GIT_URL} GIT_TAG ${KALMARK_GIT_TAG})
  FetchContent_MakeAvailable(kalmark)
else()
  find_package(kalmark REQUIRED)
endif()

enable_testing()
foreach(name fit_log own_filter own_model run_experiment step_filter)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE kalmark::kalmark)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
