# Installs the program and the manual, and describes the Debian package.

cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_LIBDIR BASE_DIRECTORY ${CMAKE_INSTALL_FULL_BINDIR}
           OUTPUT_VARIABLE to_libraries)
set_target_properties(kalmark_program PROPERTIES INSTALL_RPATH $ORIGIN/${to_libraries}/kalmark)
install(TARGETS kalmark_program)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN build EXCLUDE)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Kalmark project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Runs Kalman filters over many trials, and reports their bias, variance and cost\nbeside the Cramer-Rao bound. Includes the C++ library and its headers.")
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuplot-nox | gnuplot, fonts-dejavu-core")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "openmpi-bin, g++, libeigen3-dev")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS OFF)
if(NOT KALMARK_PORTABLE)
  set(CPACK_PROJECT_CONFIG_FILE ${PROJECT_BINARY_DIR}/NotPortable.cmake)
  file(WRITE ${CPACK_PROJECT_CONFIG_FILE} "message(FATAL_ERROR \"This build is for one kind of \
processor. Make the package with scripts/package, or with -DKALMARK_PORTABLE=ON.\")")
endif()
include(CPack)
