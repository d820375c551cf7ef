kalmark_sources(sources baseline)
kalmark_vectorised_library(kalmark_baseline NAMESPACE baseline SOURCES ${sources} LINKS kalmark_core)
# GCC 12 warns of the deliberately undefined register inside its own AVX-512 intrinsics, and of
# wide loads in branches that Eigen never takes.
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS
                            "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized;-Wno-array-bounds>")

kalmark_library(kalmark_bench .)
target_link_libraries(kalmark_bench PUBLIC kalmark_reports kalmark_baseline
                      PRIVATE benchmark::benchmark)
