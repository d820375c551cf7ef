kalmark_library(kalmark_bench)
target_link_libraries(kalmark_bench PUBLIC kalmark_reports
                      PRIVATE benchmark::benchmark TBB::tbb ${CMAKE_DL_LIBS})

# The dense baseline is compiled when it is needed, so the program carries its sources.
kalmark_embed(kalmark_bench dense_headers.inc dense/*.hpp)
get_target_property(eigen Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
target_compile_definitions(kalmark_bench PRIVATE KALMARK_COMPILER="${CMAKE_CXX_COMPILER}"
                           KALMARK_EIGEN="${eigen}")
