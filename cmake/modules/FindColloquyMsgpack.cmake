# Finds msgpack-cxx, whose own CMake package asks for Boost. Defines ColloquyMsgpack::headers.
find_path(COLLOQUY_MSGPACK_INCLUDE_DIR msgpack/pack.hpp DOC "The folder that holds msgpack-cxx")

include("${CMAKE_CURRENT_LIST_DIR}/ColloquyDefinedNumbers.cmake")
_colloquy_defined_numbers(ColloquyMsgpack_VERSION "${COLLOQUY_MSGPACK_INCLUDE_DIR}/msgpack/version_master.hpp"
  MSGPACK_VERSION_MAJOR MSGPACK_VERSION_MINOR MSGPACK_VERSION_REVISION)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(ColloquyMsgpack REQUIRED_VARS COLLOQUY_MSGPACK_INCLUDE_DIR
  VERSION_VAR ColloquyMsgpack_VERSION
  REASON_FAILURE_MESSAGE "install the package libmsgpack-cxx-dev")

if(ColloquyMsgpack_FOUND AND NOT TARGET ColloquyMsgpack::headers)
  add_library(ColloquyMsgpack::headers INTERFACE IMPORTED GLOBAL)
  target_include_directories(ColloquyMsgpack::headers INTERFACE "${COLLOQUY_MSGPACK_INCLUDE_DIR}")
  target_compile_definitions(ColloquyMsgpack::headers INTERFACE MSGPACK_NO_BOOST)
endif()
