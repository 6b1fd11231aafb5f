# usage: cmake -DPROBE=<object file> -DRECORD=<header> -P built-with-record.cmake
file(STRINGS "${PROBE}" lines REGEX " BUILT_WITH_")
string(REGEX MATCHALL "BUILT_WITH_[A-Z_]+" facts "${lines}")
if(NOT facts)
  message(FATAL_ERROR "Colloquy cannot tell how it is compiled, because ${PROBE} is no plain object "
    "file: remove the flag that compresses or encodes object files")
endif()
list(REMOVE_DUPLICATES facts)
list(TRANSFORM facts REPLACE ".+" "#define COLLOQUY_DETAIL_\\0\n")
list(JOIN facts "" facts)
file(WRITE "${RECORD}" "#pragma once

// How the library was compiled, for same_build.hpp. Written by the build.

#define COLLOQUY_DETAIL_BUILD_RECORDED
${facts}")
