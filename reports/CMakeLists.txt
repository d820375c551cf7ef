kalmark_library(kalmark_reports . output papers)
target_link_libraries(kalmark_reports PUBLIC kalmark_montecarlo PRIVATE nlohmann_json::nlohmann_json)
