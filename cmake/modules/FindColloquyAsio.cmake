# Finds standalone Asio, which ships no CMake package. Defines ColloquyAsio::headers.
find_path(COLLOQUY_ASIO_INCLUDE_DIR asio/io_context.hpp DOC "The folder that holds standalone Asio")

include("${CMAKE_CURRENT_LIST_DIR}/ColloquyDefinedNumbers.cmake")
_colloquy_defined_numbers(ColloquyAsio_VERSION "${COLLOQUY_ASIO_INCLUDE_DIR}/asio/version.hpp" ASIO_VERSION)
if(ColloquyAsio_VERSION)
  math(EXPR _colloquy_major "${ColloquyAsio_VERSION} / 100000")
  math(EXPR _colloquy_minor "${ColloquyAsio_VERSION} / 100 % 1000")
  math(EXPR _colloquy_patch "${ColloquyAsio_VERSION} % 100")
  set(ColloquyAsio_VERSION ${_colloquy_major}.${_colloquy_minor}.${_colloquy_patch})
endif()

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(ColloquyAsio REQUIRED_VARS COLLOQUY_ASIO_INCLUDE_DIR
  VERSION_VAR ColloquyAsio_VERSION
  REASON_FAILURE_MESSAGE "install the package libasio-dev")

if(ColloquyAsio_FOUND AND NOT TARGET ColloquyAsio::headers)
  add_library(ColloquyAsio::headers INTERFACE IMPORTED GLOBAL)
  target_include_directories(ColloquyAsio::headers INTERFACE "${COLLOQUY_ASIO_INCLUDE_DIR}")
endif()
