# Settings and helpers shared by every folder's target.

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

set(KALMARK_ARCH native CACHE STRING "The -march value of the vectorised code and of its baseline")
# The filters and the dense baseline they are measured against get exactly these flags.
set(KALMARK_HOT_FLAGS -O3 -fno-math-errno -ffp-contract=fast)

function(kalmark_configure target)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  # Code outside the frame loop gains nothing from -O3 but build time.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wshadow
                         -fno-semantic-interposition $<$<CONFIG:Release>:-O2>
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
