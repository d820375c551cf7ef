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

set(KALMARK_COLD_LEVEL $<${KALMARK_OPTIMISED}:-Og>)
set(KALMARK_SANITIZE OFF CACHE STRING "Sanitizers, for Debug: ON (address and undefined) or thread")
if(KALMARK_SANITIZE)
  set(sanitizers address,undefined)
  if(KALMARK_SANITIZE STREQUAL thread)
    set(sanitizers thread)
  endif()
  set(KALMARK_COLD_LEVEL -O0)
  add_compile_options(-O1 -g1 -fsanitize=${sanitizers} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${sanitizers})
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
    add_compile_options(-fsanitize-ignorelist=${CMAKE_CURRENT_LIST_DIR}/sanitizer-ignores.txt)
  endif()
endif()

find_program(KALMARK_CCACHE ccache DOC "Used if it is found. OFF: not used")
if(PROJECT_IS_TOP_LEVEL AND KALMARK_CCACHE AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  # ccache needs these settings to work with precompiled headers.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_DEPEND=1
                                  ${KALMARK_CCACHE})
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>
                      "$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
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

  # Code outside the frame loop gains nothing from -O3 but build time. It fuses no multiply and
  # add, so that it gives the same numbers on every processor.
  target_compile_options(${target} PRIVATE -fno-semantic-interposition -ffp-contract=off
                         $<${KALMARK_OPTIMISED}:-O2>)
  # GCC spends a sixth of its time collecting garbage, unless it may take a gigabyte first.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=1048576>)
  # Clang 19 warns of libstdc++ 12's own stable_sort, and of its own -march=native on AVX10.
  if(CMAKE_CXX_COMPILER_ID STREQUAL Clang AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 19)
    target_compile_options(${target} PRIVATE -Wno-deprecated-declarations
                           -Wno-invalid-feature-combination)
  endif()
  # Warnings take time to look for, and are for those who change the code.
  if(KALMARK_TESTS OR KALMARK_WERROR)
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                           $<$<BOOL:${KALMARK_WERROR}>:-Werror>)
  endif()
endfunction()

# kalmark_optimise_less(TARGET): for code that sets a run up or presents it. A run spends milliseconds
# there, and -O2 would take nearly twice as long to compile it.
function(kalmark_optimise_less target)
  target_compile_options(${target} PRIVATE ${KALMARK_COLD_LEVEL})
  set_target_properties(${target} PROPERTIES PRECOMPILE_HEADERS_REUSE_FROM kalmark_precompiled_cold)
endfunction()

# kalmark_link_first(TARGET LIBRARY...): of a template that several units hold, the linker keeps the
# first copy. That should be the best optimised one.
function(kalmark_link_first target)
  list(TRANSFORM ARGN REPLACE ".+" "$<TARGET_FILE:\\0>")
  list(JOIN ARGN , files)
  target_link_options(${target} PRIVATE LINKER:--whole-archive,${files},--no-whole-archive)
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
# third of the build. With GCC, a target that reuses it needs the same -O level.
function(kalmark_precompile name)
  file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp CONTENT "")
  add_library(${name} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cpp)
  kalmark_configure(${name})
  target_link_libraries(${name} PRIVATE fmt::fmt)
  target_precompile_headers(${name} PRIVATE <algorithm> <array> <chrono> <cmath> <filesystem>
                            <fstream> <functional> <map> <memory> <numeric> <optional> <span>
                            <string> <unordered_map> <vector> <fmt/format.h>
                            ${KALMARK_INTRINSICS} ${ARGN})
endfunction()

# kalmark_library(NAME [OPTIMISE_ONLY FILE...] [EXCEPT FILE...]): a static library of the current
# folder's sources. With OPTIMISE_ONLY, all other files are optimised less.
function(kalmark_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "OPTIMISE_ONLY;EXCEPT")
  kalmark_sources(sources . EXCEPT ${arg_EXCEPT} ${arg_OPTIMISE_ONLY})
  add_library(${name} STATIC ${sources})
  kalmark_configure(${name})
  kalmark_own_headers(${name} PUBLIC)
  target_precompile_headers(${name} REUSE_FROM kalmark_precompiled)
  if(NOT arg_OPTIMISE_ONLY)
    return()
  endif()
  kalmark_optimise_less(${name})
  add_library(${name}_optimised OBJECT ${arg_OPTIMISE_ONLY})
  kalmark_configure(${name}_optimised)
  target_precompile_headers(${name}_optimised REUSE_FROM kalmark_precompiled)
  foreach(usage INCLUDE_DIRECTORIES COMPILE_DEFINITIONS)
    set_property(TARGET ${name}_optimised APPEND PROPERTY ${usage} $<TARGET_PROPERTY:${name},${usage}>)
  endforeach()
  target_sources(${name} PRIVATE $<TARGET_OBJECTS:${name}_optimised>)
endfunction()

# kalmark_embed(TARGET OUTPUT PATTERN): lets it include OUTPUT, which holds {"STEM", "TEXT"}, for
# each file that matches.
function(kalmark_embed target output pattern)
  file(GLOB files CONFIGURE_DEPENDS ${pattern})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(entries "")
  foreach(path IN LISTS files)
    cmake_path(GET path STEM name)
    file(READ ${path} text)
    string(APPEND entries "{\"${name}\", R\"embedded(${text})embedded\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT embedded/${output} CONTENT "@entries@" @ONLY)
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded)
endfunction()

include(${CMAKE_CURRENT_LIST_DIR}/Exports.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/Vectorised.cmake)
