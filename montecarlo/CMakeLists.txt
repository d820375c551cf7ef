kalmark_library(kalmark_montecarlo .)
target_link_libraries(kalmark_montecarlo PUBLIC kalmark_scenarios PRIVATE TBB::tbb)
