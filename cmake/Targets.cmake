# Settings and helpers shared by every folder's target.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  set(KALMARK_OPTIMISED $<NOT:$<CONFIG:Debug>>)
else()
  # A parent's build type is meant for its own code.
  set(KALMARK_OPTIMISED 1)
  add_compile_definitions(NDEBUG)
endif()

include(GNUInstallDirs)
set(KALMARK_PRIVATE_LIBDIR ${CMAKE_INSTALL_LIBDIR}/kalmark)

option(KALMARK_SANITIZE "Build with the address and undefined-behaviour sanitizers (Debug)" OFF)
if(KALMARK_SANITIZE)
  add_compile_options(-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

# Most of a file's time goes to the libraries' templates, which a folder's files share.
option(KALMARK_UNITY "Compile each folder as one unit: faster at first, slower after an edit" ON)

function(kalmark_configure target)
  if(KALMARK_UNITY)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
                          UNITY_BUILD_CODE_BEFORE_INCLUDE "// NOLINTNEXTLINE(bugprone-suspicious-include)")
    # GCC takes the files for headers, in which private types would be a mistake.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endif()

  # Code outside the frame loop gains nothing from -O3 but build time.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                         -fno-semantic-interposition $<${KALMARK_OPTIMISED}:-O2>
                         $<$<BOOL:${KALMARK_WERROR}>:-Werror>)
endfunction()

# kalmark_compile_alone(FILE...): keeps these out of their folder's unit. A table needs it, because
# it names specialisations that later files define.
function(kalmark_compile_alone)
  set_source_files_properties(${ARGN} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

# kalmark_sources(VARIABLE FOLDER... [EXCEPT FILE...]): the .cpp files in and below each folder.
function(kalmark_sources variable)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" EXCEPT)
  list(TRANSFORM arg_UNPARSED_ARGUMENTS APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${patterns})
  list(REMOVE_ITEM sources ${arg_EXCEPT})
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# kalmark_own_headers(TARGET SCOPE): lets it include "FOLDER/...", for the current folder alone. The
# source tree's root is on no include path, so a folder sees only the folders that it links to.
function(kalmark_own_headers target scope)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
  set(path ${PROJECT_BINARY_DIR}/headers/${folder})
  file(MAKE_DIRECTORY ${path})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${path}/${folder} SYMBOLIC)
  target_include_directories(${target} ${scope} ${path})
endfunction()

# kalmark_precompile(NAME HEADER...): a target whose precompiled header others reuse. It saves a
# third of the build.
function(kalmark_precompile name)
  file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp CONTENT "")
  add_library(${name} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  kalmark_configure(${name})
  target_link_libraries(${name} PRIVATE fmt::fmt)
  target_precompile_headers(${name} PRIVATE <algorithm> <array> <chrono> <cmath> <filesystem>
                            <functional> <map> <memory> <numeric> <optional> <span> <string>
                            <vector> <fmt/format.h> ${ARGN})
endfunction()

# kalmark_library(NAME [EXCEPT FILE...]): a static library of the current folder's sources.
function(kalmark_library name)
  kalmark_sources(sources . ${ARGN})
  add_library(${name} STATIC ${sources})
  kalmark_configure(${name})
  kalmark_own_headers(${name} PUBLIC)
  target_precompile_headers(${name} REUSE_FROM kalmark_precompiled)
endfunction()

include(${CMAKE_CURRENT_LIST_DIR}/Exports.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/Vectorised.cmake)
