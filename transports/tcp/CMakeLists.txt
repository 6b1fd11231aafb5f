colloquy_require(ColloquyMsgpack libmsgpack-cxx-dev COLLOQUY_WITH_TCP)
colloquy_require(tomlplusplus libtomlplusplus-dev COLLOQUY_WITH_TCP)

colloquy_add_library(tcp
  HEADER_DIRS "${CMAKE_CURRENT_SOURCE_DIR}/include"
  SOURCES
    src/config_keys.cpp
    src/config_load.cpp
    src/connection.cpp
    src/connection_io.cpp
    src/dialling.cpp
    src/epoll_backend.cpp
    src/ip_address.cpp
    src/listener.cpp
    src/lobby.cpp
    src/manifest.cpp
    src/msgpack_io.cpp
    src/node.cpp
    src/node_core.cpp
    src/party.cpp
    src/party_joining.cpp
    src/serve.cpp
    src/traffic.cpp)
target_include_directories(colloquy_tcp PRIVATE "${PROJECT_SOURCE_DIR}/src")
target_link_libraries(colloquy_tcp
  PUBLIC colloquy::colloquy
  PRIVATE tomlplusplus::tomlplusplus "$<BUILD_INTERFACE:ColloquyMsgpack::headers>")

if(COLLOQUY_WITH_TLS)
  colloquy_require(OpenSSL libssl-dev COLLOQUY_WITH_TLS)
  target_sources(colloquy_tcp PRIVATE src/openssl_use.cpp src/tls_openssl.cpp)
  target_link_libraries(colloquy_tcp PRIVATE OpenSSL::SSL)
else()
  target_sources(colloquy_tcp PRIVATE src/tls_absent.cpp)
endif()

if(COLLOQUY_WITH_IO_URING)
  colloquy_require(ColloquyUring liburing-dev COLLOQUY_WITH_IO_URING)
  target_sources(colloquy_tcp PRIVATE src/uring_backend.cpp)
  target_link_libraries(colloquy_tcp PRIVATE ColloquyUring::library)
else()
  target_sources(colloquy_tcp PRIVATE src/uring_absent.cpp)
endif()
