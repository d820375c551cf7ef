# Every cell of a long table passes through these two.
kalmark_library(kalmark_reports OPTIMISE_ONLY formats/csv.cpp formats/data_table.cpp)
target_link_libraries(kalmark_reports PUBLIC kalmark_montecarlo kalmark_recordings
                      PRIVATE nlohmann_json::nlohmann_json)
kalmark_compile_alone(papers/table.cpp)

# A long log's page holds dygraphs, with its licence notice. Without it, that page does not zoom.
find_file(DYGRAPHS_SCRIPT dygraph.min.js PATHS /usr/share/javascript/dygraphs)
set(dygraphs "")
if(DYGRAPHS_SCRIPT)
  file(READ ${DYGRAPHS_SCRIPT} dygraphs)
  string(REGEX REPLACE "//# sourceMappingURL=[^\n]*" "" dygraphs "${dygraphs}")
endif()
file(CONFIGURE OUTPUT embedded/dygraphs.inc CONTENT "R\"dygraphs(@dygraphs@)dygraphs\"\n" @ONLY)
target_include_directories(kalmark_reports SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded)
