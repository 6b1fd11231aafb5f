# Finds msgpack-cxx, whose own CMake package asks for Boost. Defines ColloquyMsgpack::headers.
find_path(COLLOQUY_MSGPACK_INCLUDE_DIR msgpack/pack.hpp DOC "The folder that holds msgpack-cxx")

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(ColloquyMsgpack REQUIRED_VARS COLLOQUY_MSGPACK_INCLUDE_DIR
  REASON_FAILURE_MESSAGE "install the package libmsgpack-cxx-dev")

if(ColloquyMsgpack_FOUND AND NOT TARGET ColloquyMsgpack::headers)
  add_library(ColloquyMsgpack::headers INTERFACE IMPORTED GLOBAL)
  target_include_directories(ColloquyMsgpack::headers INTERFACE "${COLLOQUY_MSGPACK_INCLUDE_DIR}")
  target_compile_definitions(ColloquyMsgpack::headers INTERFACE MSGPACK_NO_BOOST)
endif()
