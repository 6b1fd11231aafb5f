# Finds liburing, which ships no CMake package. Defines ColloquyUring::library.
find_path(COLLOQUY_URING_INCLUDE_DIR liburing.h DOC "The folder that holds liburing.h")
find_library(COLLOQUY_URING_LIBRARY uring DOC "liburing")

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(ColloquyUring
  REQUIRED_VARS COLLOQUY_URING_LIBRARY COLLOQUY_URING_INCLUDE_DIR
  REASON_FAILURE_MESSAGE "install the package liburing-dev")

if(ColloquyUring_FOUND AND NOT TARGET ColloquyUring::library)
  add_library(ColloquyUring::library UNKNOWN IMPORTED GLOBAL)
  set_target_properties(ColloquyUring::library PROPERTIES IMPORTED_LOCATION "${COLLOQUY_URING_LIBRARY}")
  target_include_directories(ColloquyUring::library INTERFACE "${COLLOQUY_URING_INCLUDE_DIR}")
endif()
