# Code that only records a kernel is the same for every instruction set.
set(plain estimators/kind.cpp estimators/tuning.cpp filters/linearised_map.cpp
          filters/linearised_update.cpp simd/ldl.cpp)
kalmark_sources(vectorised estimators filters simd EXCEPT ${plain})
list(APPEND vectorised bounds/path_bound.cpp)
kalmark_library(kalmark_core EXCEPT ${vectorised})
kalmark_vectorised_objects(kalmark_core kalmark_core ${vectorised})
target_link_libraries(kalmark_core PUBLIC kalmark_support Eigen3::Eigen Boost::headers)
# GCC 12 reports a use after free inside Eigen's resize where there is none.
target_compile_options(kalmark_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>)
kalmark_compile_alone(estimators/estimator.cpp)
# These only make and call the filters.
set_property(SOURCE estimators/bank.cpp estimators/custom.cpp estimators/memory.cpp estimators/ml.cpp
                    estimators/prepared.cpp estimators/prior_belief.cpp estimators/recursive.cpp
                    estimators/search.cpp estimators/start.cpp estimators/stepper.cpp
             PROPERTY UNITY_GROUP drivers)
set_property(SOURCE filters/cloud_partition.cpp filters/particle_cloud.cpp filters/resampler.cpp
             PROPERTY UNITY_GROUP cloud)
# Unoptimised, GCC's intrinsics are macros that xsimd cannot call.
if(PROJECT_IS_TOP_LEVEL AND CMAKE_BUILD_TYPE STREQUAL Debug)
  set_source_files_properties(simd/math.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
endif()
