kalmark_sources(sources baseline)
kalmark_vectorised_library(kalmark_baseline NAMESPACE baseline SOURCES ${sources} LINKS kalmark_core)
# GCC 12 warns of the deliberately undefined register inside its own AVX-512 intrinsics.
set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS
                            "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized;-Wno-uninitialized>")

kalmark_library(kalmark_bench .)
target_link_libraries(kalmark_bench PUBLIC kalmark_reports kalmark_baseline
                      PRIVATE benchmark::benchmark)
