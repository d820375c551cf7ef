# Keeps out the settings that would change Kalmark's numbers, speed or exports. All of this holds
# for our folders alone, so a parent project keeps its own.

# Code for different instruction sets must not be merged.
set(CMAKE_UNITY_BUILD OFF)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
# The linker's scripts choose the exports, and cannot export what is hidden.
if(DEFINED CMAKE_CXX_VISIBILITY_PRESET)
  set(CMAKE_CXX_VISIBILITY_PRESET default)
endif()
set(CMAKE_VISIBILITY_INLINES_HIDDEN OFF)

string(TOUPPER "${CMAKE_BUILD_TYPE};${CMAKE_CONFIGURATION_TYPES};Release" configurations)
set(flag_variables CMAKE_CXX_FLAGS CMAKE_EXE_LINKER_FLAGS CMAKE_SHARED_LINKER_FLAGS)
foreach(configuration IN LISTS configurations)
  set(CMAKE_INTERPROCEDURAL_OPTIMIZATION_${configuration} OFF)
  foreach(tool CXX EXE_LINKER SHARED_LINKER)
    list(APPEND flag_variables CMAKE_${tool}_FLAGS_${configuration})
  endforeach()
endforeach()

set(harmful -Ofast -ffast-math -funsafe-math-optimizations -ffinite-math-only -fassociative-math
            -freciprocal-math -fno-signed-zeros -fsingle-precision-constant -fvisibility=hidden)

if(PROJECT_IS_TOP_LEVEL)
  foreach(variable IN LISTS flag_variables)
    foreach(flag IN LISTS harmful)
      if(" ${${variable}} " MATCHES " ${flag} ")
        message(WARNING "Kalmark cannot work with ${flag}, and leaves it out of ${variable}.")
        string(REPLACE " ${flag} " " " ${variable} " ${${variable}} ")
      endif()
    endforeach()
  endforeach()
  return()
endif()

# Of a parent's flags we take those that one program must agree on, and those that only inspect or
# harden it.
set(shared_macros "_GLIBCXX|_LIBCPP|_FORTIFY_SOURCE")
string(JOIN | shared_flags "-[DU](${shared_macros})" -stdlib= -fabi-version= --sysroot --target
       --gcc-toolchain -isysroot -m32$ -m64$ -B -L -pthread -fuse-ld= -Wl,-rpath -Wl,-z,relro
       -Wl,-z,now -g -f[a-z]+-prefix-map= "-f(no-)?sanitize" -fno-omit-frame-pointer
       -fstack-protector -fstack-clash-protection -fcf-protection)

# kalmark_keep_matching(LIST PATTERN): keeps the items that begin so, also inside $<condition:...>.
function(kalmark_keep_matching list pattern)
  set(kept "")
  set(item "")
  foreach(piece IN LISTS ${list})
    # A list within a generator expression comes in pieces.
    list(APPEND item "${piece}")
    string(REGEX REPLACE "[^<]" "" opened "${item}")
    string(REGEX REPLACE "[^>]" "" closed "${item}")
    string(REPLACE ">" "<" closed "${closed}")
    if(opened STRGREATER closed)
      continue()
    elseif(item MATCHES "^(\\$<.*>:)([^$>]*)(>+)$")
      set(condition "${CMAKE_MATCH_1}")
      set(inside "${CMAKE_MATCH_2}")
      set(end "${CMAKE_MATCH_3}")
      kalmark_keep_matching(inside "${pattern}")
      list(TRANSFORM inside PREPEND "${condition}")
      list(TRANSFORM inside APPEND "${end}")
      list(APPEND kept ${inside})
    elseif(item MATCHES "^(${pattern})")
      list(APPEND kept "${item}")
    endif()
    set(item "")
  endforeach()
  set(${list} "${kept}" PARENT_SCOPE)
endfunction()

foreach(variable IN LISTS flag_variables)
  # A flag and the word that it takes stay together.
  string(REGEX MATCHALL "-[^ ]+( +[^- ][^ ]*)*" flags "${${variable}}")
  list(TRANSFORM flags REPLACE "^-([DU]) +" "-\\1")
  kalmark_keep_matching(flags "${shared_flags}")
  list(JOIN flags " " ${variable})
endforeach()
foreach(property COMPILE_OPTIONS COMPILE_DEFINITIONS LINK_OPTIONS LINK_LIBRARIES)
  get_directory_property(items ${property})
  kalmark_keep_matching(items "${shared_flags}|${shared_macros}")
  set_property(DIRECTORY PROPERTY ${property} "${items}")
endforeach()
set_property(DIRECTORY PROPERTY INCLUDE_DIRECTORIES "")
# The flags of add_definitions cannot be listed, only removed by name.
remove_definitions(${harmful} -march=native -flto -flto=auto -fno-exceptions -fno-rtti -Werror)

set(CMAKE_COMPILE_WARNING_AS_ERROR OFF)
set(CMAKE_INCLUDE_CURRENT_DIR OFF)
set(CMAKE_CXX_CLANG_TIDY "")
# libkalmark.so finds the engine by its run path.
set(CMAKE_SKIP_BUILD_RPATH OFF)
set(CMAKE_BUILD_WITH_INSTALL_RPATH OFF)
