find_package(pybind11 CONFIG REQUIRED)

kalmark_sources(sources binding)
Python_add_library(kalmark_python MODULE WITH_SOABI ${sources})
kalmark_configure(kalmark_python)
kalmark_own_headers(kalmark_python PRIVATE)
# It only passes calls on, and optimising pybind11 takes long.
target_compile_options(kalmark_python PRIVATE -Og)
target_compile_definitions(kalmark_python PRIVATE KALMARK_VERSION="${PROJECT_VERSION}")
target_link_libraries(kalmark_python PRIVATE kalmark::kalmark pybind11::headers)
set(package ${CMAKE_CURRENT_BINARY_DIR}/kalmark)
set_target_properties(kalmark_python PROPERTIES OUTPUT_NAME _core CXX_VISIBILITY_PRESET hidden
                      LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH $ORIGIN/lib)

# With these, the build folder's python/ can go on Python's path.
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS kalmark/*.py kalmark/*.pyi kalmark/py.typed)
foreach(module IN LISTS modules)
  cmake_path(GET module FILENAME name)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
endforeach()

# What a wheel holds beside those. It cannot hold links, so the library has the one name.
set(for_wheel COMPONENT wheel EXCLUDE_FROM_ALL)
install(TARGETS kalmark_python LIBRARY DESTINATION . ${for_wheel})
install(TARGETS kalmark LIBRARY DESTINATION lib NAMELINK_SKIP ${for_wheel})
install(CODE [[file(RENAME "${CMAKE_INSTALL_PREFIX}/lib/$<TARGET_FILE_NAME:kalmark>"
                    "${CMAKE_INSTALL_PREFIX}/lib/$<TARGET_SONAME_FILE_NAME:kalmark>")]] ${for_wheel})
install(DIRECTORY ${PROJECT_BINARY_DIR}/lib/ DESTINATION lib/kalmark ${for_wheel}
        FILES_MATCHING PATTERN libkalmark_engine.so)
