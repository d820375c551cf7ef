# Every cell of a long table passes through these two.
kalmark_library(kalmark_reports OPTIMISE_ONLY formats/csv.cpp formats/data_table.cpp)
target_link_libraries(kalmark_reports PUBLIC kalmark_montecarlo kalmark_recordings
                      PRIVATE nlohmann_json::nlohmann_json)
kalmark_compile_alone(papers/table.cpp)
