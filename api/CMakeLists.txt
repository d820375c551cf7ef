kalmark_sources(sources .)
add_library(kalmark SHARED ${sources})
add_library(kalmark::kalmark ALIAS kalmark)
kalmark_configure(kalmark)
kalmark_own_headers(kalmark PRIVATE)
target_precompile_headers(kalmark REUSE_FROM kalmark_precompiled)
kalmark_export_public(kalmark)
target_link_libraries(kalmark PRIVATE kalmark_commands)
kalmark_link_first(kalmark kalmark_support kalmark_core kalmark_recordings)
# A cross-linker looks for the run path inside its sysroot, and would not find the engine.
if(CMAKE_CROSSCOMPILING)
  target_link_options(kalmark INTERFACE $<BUILD_INTERFACE:-Wl$<COMMA>-rpath-link=${PROJECT_BINARY_DIR}/lib>)
endif()
target_compile_features(kalmark PUBLIC cxx_std_20)
target_include_directories(kalmark INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(kalmark PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
                      INSTALL_RPATH $ORIGIN/kalmark)

if(NOT KALMARK_INSTALL)
  return()
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/kalmark)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(kalmark-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS kalmark EXPORT kalmark)
install(EXPORT kalmark NAMESPACE kalmark:: FILE kalmark-config.cmake DESTINATION ${package_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/kalmark-config-version.cmake
        DESTINATION ${package_folder})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/kalmark TYPE INCLUDE)
