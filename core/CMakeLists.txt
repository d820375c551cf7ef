kalmark_library(kalmark_core . symbolic bounds)
target_link_libraries(kalmark_core PUBLIC fmt::fmt Eigen3::Eigen Boost::headers)
target_compile_definitions(kalmark_core PUBLIC KALMARK_VERSION="${PROJECT_VERSION}")
# GCC 12 reports a use after free inside Eigen's resize where there is none.
target_compile_options(kalmark_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-use-after-free>)
