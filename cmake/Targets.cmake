# Settings and helpers shared by every folder's target.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)
set(KALMARK_PRIVATE_LIBDIR ${CMAKE_INSTALL_LIBDIR}/kalmark)

option(KALMARK_SANITIZE "Build with the address and undefined-behaviour sanitizers (Debug)" OFF)
if(KALMARK_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

function(kalmark_configure target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  # Code outside the frame loop gains nothing from -O3 but build time.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                         -fno-semantic-interposition $<$<NOT:$<CONFIG:Debug>>:-O2>
                         $<$<BOOL:${KALMARK_WERROR}>:-Werror>)
endfunction()

# kalmark_sources(VARIABLE FOLDER...): the .cpp files directly in each folder.
function(kalmark_sources variable)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# kalmark_library(NAME FOLDER...): a static library of those folders' sources.
function(kalmark_library name)
  kalmark_sources(sources ${ARGN})
  add_library(${name} STATIC ${sources})
  kalmark_configure(${name})
endfunction()

include(${CMAKE_CURRENT_LIST_DIR}/Vectorised.cmake)
