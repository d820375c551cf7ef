set(vectorised execution/chunk_runner.cpp scoring/frame_score.cpp scoring/path_sums.cpp
               scoring/reduction.cpp scoring/scorer.cpp simulation/associator.cpp
               simulation/simulator.cpp)
# Every chunk of trials passes through sums.cpp.
kalmark_library(kalmark_montecarlo OPTIMISE_ONLY statistics/sums.cpp EXCEPT ${vectorised})
kalmark_vectorised_objects(kalmark_montecarlo kalmark_montecarlo ${vectorised})

# The vectorised parts of this folder and of those before it call each other, so they link as one.
kalmark_vectorised_library(kalmark_engine LINKS kalmark_core OBJECTS kalmark_core kalmark_montecarlo)
target_link_libraries(kalmark_montecarlo PUBLIC kalmark_scenarios kalmark_engine
                      PRIVATE NLopt::nlopt TBB::tbb)
