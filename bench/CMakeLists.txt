kalmark_sources(dense baseline)
kalmark_library(kalmark_bench EXCEPT ${dense})
kalmark_vectorised_objects(kalmark_dense kalmark_bench ${dense})
foreach(arch IN LISTS KALMARK_ARCHITECTURES)
  # The files instantiate much the same parts of Eigen.
  set_target_properties(kalmark_dense_${arch} PROPERTIES UNITY_BUILD ON DISABLE_PRECOMPILE_HEADERS ON)
  # Instrumenting them would take longer than all the rest.
  target_compile_options(kalmark_dense_${arch} PRIVATE $<$<BOOL:${KALMARK_SANITIZE}>:-fno-sanitize=all>)
  # GCC 12 warns of the deliberately undefined register inside its own AVX-512 intrinsics, of wide
  # loads in branches that Eigen never takes, and of private types in what it takes for headers.
  target_compile_options(kalmark_dense_${arch} PRIVATE
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized;-Wno-array-bounds;-Wno-subobject-linkage>")
endforeach()
kalmark_vectorised_library(kalmark_baseline NAMESPACE baseline OBJECTS kalmark_dense
                           LINKS kalmark_core)
target_link_libraries(kalmark_bench PUBLIC kalmark_reports kalmark_baseline
                      PRIVATE benchmark::benchmark TBB::tbb ${CMAKE_DL_LIBS})

# What builds the baseline of a model of equations.
get_target_property(eigen Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
set_property(SOURCE typed_baseline.cpp PROPERTY COMPILE_DEFINITIONS
             KALMARK_COMPILER="${CMAKE_CXX_COMPILER}" KALMARK_ARCH="${KALMARK_ARCH}"
             KALMARK_EIGEN="${eigen}")
