# The built-in scenarios are ordinary scenario files, compiled in as text.
file(GLOB builtin_files CONFIGURE_DEPENDS builtin/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${builtin_files})
set(entries "")
foreach(path IN LISTS builtin_files)
  cmake_path(GET path STEM name)
  file(READ ${path} text)
  string(APPEND entries "{\"${name}\", R\"toml(${text})toml\"},\n")
endforeach()
configure_file(builtin/builtin.cpp.in builtin.cpp @ONLY)

kalmark_library(kalmark_scenarios)
target_sources(kalmark_scenarios PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/builtin.cpp)
target_link_libraries(kalmark_scenarios PUBLIC kalmark_core)
