# Finds liburing, which ships no CMake package. Defines ColloquyUring::library.
find_path(COLLOQUY_URING_INCLUDE_DIR liburing.h DOC "The folder that holds liburing.h")
find_library(COLLOQUY_URING_LIBRARY uring DOC "liburing")

include("${CMAKE_CURRENT_LIST_DIR}/ColloquyDefinedNumbers.cmake")
_colloquy_defined_numbers(ColloquyUring_VERSION "${COLLOQUY_URING_INCLUDE_DIR}/liburing/io_uring_version.h"
  IO_URING_VERSION_MAJOR IO_URING_VERSION_MINOR)
# The headers state their version only from 2.4 on. A function that came with 2.3 tells the rest apart.
if(NOT ColloquyUring_VERSION AND EXISTS "${COLLOQUY_URING_INCLUDE_DIR}/liburing.h")
  file(STRINGS "${COLLOQUY_URING_INCLUDE_DIR}/liburing.h" ColloquyUring_VERSION REGEX "io_uring_get_events")
  if(ColloquyUring_VERSION)
    set(ColloquyUring_VERSION 2.3)
  else()
    set(ColloquyUring_VERSION "2.2 or earlier")
  endif()
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(ColloquyUring
  REQUIRED_VARS COLLOQUY_URING_LIBRARY COLLOQUY_URING_INCLUDE_DIR
  VERSION_VAR ColloquyUring_VERSION
  REASON_FAILURE_MESSAGE "install the package liburing-dev")

if(ColloquyUring_FOUND AND NOT TARGET ColloquyUring::library)
  add_library(ColloquyUring::library UNKNOWN IMPORTED GLOBAL)
  set_target_properties(ColloquyUring::library PROPERTIES IMPORTED_LOCATION "${COLLOQUY_URING_LIBRARY}")
  target_include_directories(ColloquyUring::library INTERFACE "${COLLOQUY_URING_INCLUDE_DIR}")
endif()
