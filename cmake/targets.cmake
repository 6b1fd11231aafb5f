# Settings for a target that is Colloquy's own. None of them reaches a user's target.
function(colloquy_own_target target)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF CXX_SCAN_FOR_MODULES OFF)
  target_compile_features(${target} PRIVATE cxx_std_20)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion)
  # GCC 12 reports this of its own coroutine frames, wherever one in an included file holds a lambda.
  target_compile_options(${target} PRIVATE "$<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>")
  # GCC collects its own garbage later, which trades some memory for about a twentieth of its time.
  if(PROJECT_IS_TOP_LEVEL)
    target_compile_options(${target} PRIVATE "$<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=524288>")
  endif()
  if(COLLOQUY_WARNINGS_AS_ERRORS)
    target_compile_options(${target} PRIVATE -Werror)
  endif()
endfunction()

# Adds the public library colloquy::<name>, whose headers are under each of HEADER_DIRS.
function(colloquy_add_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "HEADER_DIRS;SOURCES")
  set(target colloquy_${name})
  if(name STREQUAL "colloquy")
    set(target colloquy)
  endif()
  add_library(${target} ${arg_SOURCES})
  add_library(colloquy::${name} ALIAS ${target})
  colloquy_own_target(${target})
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${name}
    POSITION_INDEPENDENT_CODE ON
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
    INSTALL_RPATH "$ORIGIN")
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Position-independent code would otherwise keep the compiler from inlining within a file.
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)

  list(TRANSFORM arg_HEADER_DIRS APPEND "/*.hpp" OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE headers CONFIGURE_DEPENDS ${patterns})
  target_sources(${target} PUBLIC FILE_SET HEADERS BASE_DIRS ${arg_HEADER_DIRS} FILES ${headers})
  set_property(GLOBAL APPEND PROPERTY colloquy_libraries ${target})
endfunction()
