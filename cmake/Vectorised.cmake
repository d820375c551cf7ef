# Code that depends on the instruction set lives in shared libraries that export only their entry
# points. So the linker cannot merge inline code across instruction sets, and the rest of the
# program runs anywhere. A portable build makes each library three times, and the C library's
# loader picks the best that the processor can run from the glibc-hwcaps folders.

option(KALMARK_PORTABLE "Build for every processor of this family, chosen at run time" OFF)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  set(KALMARK_X86 1)
  set(KALMARK_INTRINSICS <immintrin.h>)
  set(portable_architectures x86-64 x86-64-v3 x86-64-v4)
  set(usual_arch native)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # Every ARM64 processor has NEON, and the lanes use nothing newer.
  set(KALMARK_X86 0)
  set(KALMARK_INTRINSICS <arm_neon.h>)
  set(portable_architectures armv8-a)
  set(usual_arch armv8-a)
else()
  message(FATAL_ERROR "Kalmark runs on x86-64 and ARM64, and this is ${CMAKE_SYSTEM_PROCESSOR}.")
endif()
set(KALMARK_ARCH ${usual_arch} CACHE STRING "The -march value of a build that is not portable")

# The filters and the dense baseline they are measured against get exactly these flags.
set(KALMARK_HOT_FLAGS -fno-math-errno -ffp-contract=fast)

if(KALMARK_PORTABLE)
  set(KALMARK_ARCHITECTURES ${portable_architectures})
else()
  set(KALMARK_ARCHITECTURES ${KALMARK_ARCH})
endif()
list(GET KALMARK_ARCHITECTURES 0 KALMARK_LEAST_ARCH)

# kalmark_vectorised_objects(NAME LIBRARY SOURCE...): the part of a folder's library that is compiled
# for each instruction set, as NAME_ARCH. Sources with one UNITY_GROUP are compiled as one unit.
function(kalmark_vectorised_objects name library)
  foreach(arch IN LISTS KALMARK_ARCHITECTURES)
    set(targets ${name}_${arch})
    add_library(${name}_${arch} OBJECT ${ARGN})
    kalmark_configure(${name}_${arch})
    if(NOT TARGET kalmark_precompiled_${arch})
      # Most of the vectorised files begin with this header.
      kalmark_precompile(kalmark_precompiled_${arch} [["core/estimators/implementation.hpp"]])
      list(APPEND targets kalmark_precompiled_${arch})
    endif()
    target_precompile_headers(${name}_${arch} REUSE_FROM kalmark_precompiled_${arch})
    # The optimiser inlines less in a large unit, so only the files that are marked share one.
    if(NOT PROJECT_IS_TOP_LEVEL OR NOT CMAKE_BUILD_TYPE STREQUAL Debug)
      set_target_properties(${name}_${arch} PROPERTIES UNITY_BUILD_MODE GROUP)
    endif()
    list(JOIN KALMARK_HOT_FLAGS "\",\"" quoted)
    foreach(target IN LISTS targets)
      target_compile_options(${target} PRIVATE -march=${arch} "$<${KALMARK_OPTIMISED}:SHELL:-O3>"
                             ${KALMARK_HOT_FLAGS})
      target_compile_definitions(${target} PRIVATE
                                 KALMARK_ENGINE_FLAGS="-march=${arch}","-O3","${quoted}")
      foreach(usage INCLUDE_DIRECTORIES COMPILE_DEFINITIONS)
        set_property(TARGET ${target} APPEND
                     PROPERTY ${usage} $<TARGET_PROPERTY:${library},INTERFACE_${usage}>)
      endforeach()
      target_link_libraries(${target} PRIVATE fmt::fmt Eigen3::Eigen Boost::headers)
    endforeach()
  endforeach()
endfunction()

# kalmark_vectorised_library(NAME OBJECTS ... LINKS ...): exports kalmark::detail::engine alone.
function(kalmark_vectorised_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "OBJECTS;LINKS")
  set(exports ${CMAKE_CURRENT_BINARY_DIR}/${name}.map)
  file(CONFIGURE OUTPUT ${exports} CONTENT "{ global: _ZN7kalmark6detail6engine*; local: *; };\n")
  foreach(arch IN LISTS KALMARK_ARCHITECTURES)
    set(target ${name})
    set(folder "")
    if(NOT arch STREQUAL KALMARK_LEAST_ARCH)
      set(target ${name}_${arch})
      set(folder glibc-hwcaps/${arch})
    endif()
    list(TRANSFORM arg_OBJECTS REPLACE ".+" "$<TARGET_OBJECTS:\\0_${arch}>" OUTPUT_VARIABLE objects)
    add_library(${target} SHARED ${objects})
    target_link_libraries(${target} PRIVATE ${arg_LINKS})
    target_link_options(${target} PRIVATE LINKER:--version-script=${exports})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name}
                          LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/${folder})
    if(KALMARK_INSTALL)
      install(TARGETS ${target} LIBRARY DESTINATION ${KALMARK_PRIVATE_LIBDIR}/${folder})
    endif()
    if(folder)
      add_dependencies(${name} ${target})
    endif()
  endforeach()
endfunction()

# What a processor must have to run the least of them, for support/processor.cpp: each extension
# that a compiler may use unasked, by the C library's name for it.
if(KALMARK_X86)
  set(features SSE3 SSSE3 SSE4_1 SSE4_2 SSE4A POPCNT AVX AVX2 FMA FMA4 F16C BMI1 BMI2 LZCNT MOVBE GFNI
               AVX_VNNI AVX512F AVX512VL AVX512DQ AVX512BW AVX512CD AVX512_VBMI AVX512_VBMI2
               AVX512_VNNI AVX512_BITALG AVX512_VPOPCNTDQ AVX512_FP16)
else()
  set(features ATOMICS SVE)
endif()
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -march=${KALMARK_LEAST_ARCH} -dM -E -x c++ /dev/null
                OUTPUT_VARIABLE macros COMMAND_ERROR_IS_FATAL ANY)
string(REPLACE __BMI__ __BMI1__ macros "${macros}")
set(KALMARK_FEATURES "")
foreach(feature IN LISTS features)
  string(REPLACE _ _? pattern ${feature})
  if(macros MATCHES "define __(ARM_FEATURE_)?${pattern}(__)? ")
    string(TOLOWER ${feature} name)
    string(APPEND KALMARK_FEATURES "NEED(${feature},\"${name}\")")
  endif()
endforeach()
