# The RPC libraries that bench_tcp measures beside Colloquy's calls.
colloquy_require(Protobuf libprotobuf-dev COLLOQUY_BUILD_BENCH)
find_package(gRPC CONFIG QUIET)
if(NOT gRPC_FOUND OR NOT TARGET gRPC::grpc_cpp_plugin OR NOT TARGET protobuf::protoc)
  message(FATAL_ERROR "Colloquy's benchmarks need gRPC: install the packages libgrpc++-dev and protobuf-compiler-grpc")
endif()
# Cap'n Proto's own CMake package cannot be loaded by a project that has not enabled C.
find_program(COLLOQUY_CAPNP capnp DOC "Cap'n Proto's compiler, for a peer in the benchmarks")
foreach(name capnp-rpc capnp kj-async kj)
  find_library(COLLOQUY_LIBRARY_${name} ${name})
  if(NOT COLLOQUY_LIBRARY_${name} OR NOT COLLOQUY_CAPNP)
    message(FATAL_ERROR "Colloquy's benchmarks need Cap'n Proto: install the packages libcapnp-dev and capnproto")
  endif()
  list(APPEND capnp_libraries "${COLLOQUY_LIBRARY_${name}}")
endforeach()

set(generated "${CMAKE_CURRENT_BINARY_DIR}/generated")
file(MAKE_DIRECTORY "${generated}")
set(stubs counter.pb.cc counter.pb.h counter.grpc.pb.cc counter.grpc.pb.h counter.capnp.c++ counter.capnp.h)
list(TRANSFORM stubs PREPEND "${generated}/")
add_custom_command(OUTPUT ${stubs}
  COMMAND protobuf::protoc "--cpp_out=${generated}" "--grpc_out=${generated}"
    "--plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>" counter.proto
  COMMAND "${COLLOQUY_CAPNP}" compile "--output=c++:${generated}" counter.capnp
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  DEPENDS counter.proto counter.capnp
  VERBATIM)
add_custom_target(bench_rpc_generated DEPENDS ${stubs})
if(TARGET colloquy_generated_headers)
  add_dependencies(colloquy_generated_headers bench_rpc_generated)
endif()

# A target of its own, so that our warnings and clang-tidy do not apply to generated code.
add_library(bench_rpc_stubs STATIC ${stubs})
add_dependencies(bench_rpc_stubs bench_rpc_generated)
set_target_properties(bench_rpc_stubs PROPERTIES EXPORT_COMPILE_COMMANDS OFF CXX_SCAN_FOR_MODULES OFF)
target_include_directories(bench_rpc_stubs SYSTEM PUBLIC "${generated}")
target_link_libraries(bench_rpc_stubs PUBLIC gRPC::grpc++ protobuf::libprotobuf ${capnp_libraries})
# Without this, the libraries' headers keep checks that a release would not have.
target_compile_definitions(bench_rpc_stubs PUBLIC NDEBUG)

add_library(bench_rpc OBJECT capnp.cpp grpc.cpp)
colloquy_own_target(bench_rpc)
target_include_directories(bench_rpc PRIVATE .. "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(bench_rpc PRIVATE bench_rpc_stubs benchmark::benchmark)

# The headers of Cap'n Proto 0.9 do not compile as C++20 with clang 19.
set_target_properties(bench_rpc bench_rpc_stubs PROPERTIES COMPILE_FEATURES cxx_std_17 CXX_STANDARD 17)
