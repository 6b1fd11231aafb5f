# Finds standalone Asio, which ships no CMake package. Defines ColloquyAsio::headers.
find_path(COLLOQUY_ASIO_INCLUDE_DIR asio/io_context.hpp DOC "The folder that holds standalone Asio")

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(ColloquyAsio REQUIRED_VARS COLLOQUY_ASIO_INCLUDE_DIR
  REASON_FAILURE_MESSAGE "install the package libasio-dev")

if(ColloquyAsio_FOUND AND NOT TARGET ColloquyAsio::headers)
  add_library(ColloquyAsio::headers INTERFACE IMPORTED GLOBAL)
  target_include_directories(ColloquyAsio::headers INTERFACE "${COLLOQUY_ASIO_INCLUDE_DIR}")
endif()
