# Code that depends on the instruction set lives in shared libraries that export only their entry
# points. So the linker cannot merge inline code across instruction sets, and the rest of the
# program runs anywhere. A portable build makes each library three times, and the C library's
# loader picks the best that the processor can run from the glibc-hwcaps folders.

option(KALMARK_PORTABLE "Build for AVX-512, AVX2 and baseline x86-64, chosen at run time" OFF)
set(KALMARK_ARCH native CACHE STRING "The -march value of a build that is not portable")

# The filters and the dense baseline they are measured against get exactly these flags.
set(KALMARK_HOT_FLAGS "$<${KALMARK_OPTIMISED}:SHELL:-O3>" -fno-math-errno -ffp-contract=fast)

if(KALMARK_PORTABLE)
  set(KALMARK_ARCHITECTURES x86-64 x86-64-v3 x86-64-v4)
else()
  set(KALMARK_ARCHITECTURES ${KALMARK_ARCH})
endif()
list(GET KALMARK_ARCHITECTURES 0 KALMARK_LEAST_ARCH)

# kalmark_vectorised_objects(NAME LIBRARY SOURCE...): the part of a folder's library that is compiled
# for each instruction set, as NAME_ARCH.
function(kalmark_vectorised_objects name library)
  foreach(arch IN LISTS KALMARK_ARCHITECTURES)
    if(NOT TARGET kalmark_precompiled_${arch})
      kalmark_precompile(kalmark_precompiled_${arch} <immintrin.h>)
      target_compile_options(kalmark_precompiled_${arch} PRIVATE -march=${arch} ${KALMARK_HOT_FLAGS})
    endif()
    add_library(${name}_${arch} OBJECT ${ARGN})
    kalmark_configure(${name}_${arch})
    target_compile_options(${name}_${arch} PRIVATE -march=${arch} ${KALMARK_HOT_FLAGS})
    # The optimiser inlines less in a large unit.
    if(NOT PROJECT_IS_TOP_LEVEL OR NOT CMAKE_BUILD_TYPE STREQUAL Debug)
      set_target_properties(${name}_${arch} PROPERTIES UNITY_BUILD OFF)
    endif()
    target_precompile_headers(${name}_${arch} REUSE_FROM kalmark_precompiled_${arch})
    foreach(usage INCLUDE_DIRECTORIES COMPILE_DEFINITIONS)
      set_property(TARGET ${name}_${arch} APPEND
                   PROPERTY ${usage} $<TARGET_PROPERTY:${library},INTERFACE_${usage}>)
    endforeach()
    target_link_libraries(${name}_${arch} PRIVATE fmt::fmt Eigen3::Eigen Boost::headers)
  endforeach()
endfunction()

# kalmark_vectorised_library(NAME NAMESPACE n OBJECTS ... LINKS ...): exports kalmark::detail::n.
function(kalmark_vectorised_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" NAMESPACE "OBJECTS;LINKS")
  set(exports ${CMAKE_CURRENT_BINARY_DIR}/${name}.map)
  string(LENGTH ${arg_NAMESPACE} length)
  file(CONFIGURE OUTPUT ${exports}
       CONTENT "{ global: _ZN7kalmark6detail${length}${arg_NAMESPACE}*; local: *; };\n")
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

# What a processor must have to run the least of them, for core/simd/processor.cpp.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -march=${KALMARK_LEAST_ARCH} -dM -E -x c++ /dev/null
                OUTPUT_VARIABLE macros COMMAND_ERROR_IS_FATAL ANY)
set(KALMARK_FEATURES "")
foreach(feature sse4.2 popcnt avx avx2 fma bmi bmi2 avx512f avx512vl avx512dq avx512bw avx512vbmi
        avx512vbmi2)
  string(TOUPPER "define __${feature}__ " macro)
  string(TOUPPER "${macros}" macros)
  if(macros MATCHES "${macro}")
    string(APPEND KALMARK_FEATURES "NEED(\"${feature}\")")
  endif()
endforeach()
