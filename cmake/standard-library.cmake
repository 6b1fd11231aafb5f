# libc++ before 20 has std::stop_token only behind a flag, which the library and its users then need.
set(colloquy_standard_library_flags "")
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  return()
endif()
include(CheckCXXSourceCompiles)

block(PROPAGATE colloquy_standard_library_flags)
  set(CMAKE_CXX_STANDARD 20)
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  # A parent project may choose its standard library with add_compile_options.
  get_directory_property(options COMPILE_OPTIONS)
  string(REGEX MATCH "-stdlib=[a-z+]+" CMAKE_REQUIRED_FLAGS "${options}")
  # The flags may have changed since the last run.
  unset(COLLOQUY_LIBCXX_HIDES_STOP_TOKEN CACHE)
  check_cxx_source_compiles([[
    #include <version>
    #if !defined(_LIBCPP_VERSION) || _LIBCPP_VERSION >= 200000
    #error
    #endif
  ]] COLLOQUY_LIBCXX_HIDES_STOP_TOKEN)
  if(COLLOQUY_LIBCXX_HIDES_STOP_TOKEN)
    set(colloquy_standard_library_flags -fexperimental-library)
    target_compile_options(colloquy PUBLIC "$<$<COMPILE_LANG_AND_ID:CXX,Clang>:-fexperimental-library>")
  endif()
endblock()
