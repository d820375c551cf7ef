# Code that only records a kernel is the same for every instruction set.
set(plain estimators/kind.cpp estimators/tuning.cpp filters/linearised_map.cpp
          filters/linearised_update.cpp simd/ldl.cpp simd/processor.cpp)
kalmark_sources(vectorised estimators filters simd EXCEPT ${plain})
list(APPEND vectorised bounds/path_bound.cpp)
kalmark_library(kalmark_core EXCEPT ${vectorised})
kalmark_vectorised_objects(kalmark_core kalmark_core ${vectorised})
target_link_libraries(kalmark_core PUBLIC kalmark_support Eigen3::Eigen Boost::headers)
# GCC 12 reports a use after free inside Eigen's resize where there is none.
target_compile_options(kalmark_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>)
set_source_files_properties(simd/processor.cpp PROPERTIES COMPILE_DEFINITIONS
                            "KALMARK_FEATURES=${KALMARK_FEATURES}")
kalmark_compile_alone(estimators/estimator.cpp)
# Unoptimised, GCC's intrinsics are macros that xsimd cannot call.
if(PROJECT_IS_TOP_LEVEL AND CMAKE_BUILD_TYPE STREQUAL Debug)
  set_source_files_properties(simd/math.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
endif()
