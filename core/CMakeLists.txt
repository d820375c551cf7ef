kalmark_library(kalmark_core . symbolic bounds)
target_link_libraries(kalmark_core PUBLIC fmt::fmt Eigen3::Eigen Boost::headers)
target_compile_definitions(kalmark_core PUBLIC KALMARK_VERSION="${PROJECT_VERSION}")
