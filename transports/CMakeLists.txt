colloquy_require(ColloquyMsgpack libmsgpack-cxx-dev COLLOQUY_WITH_TCP)
colloquy_require(tomlplusplus libtomlplusplus-dev COLLOQUY_WITH_TCP)

colloquy_add_library(tcp
  HEADER_DIRS "${CMAKE_CURRENT_SOURCE_DIR}/assembly/include" "${CMAKE_CURRENT_SOURCE_DIR}/remote/include"
    "${CMAKE_CURRENT_SOURCE_DIR}/simulated/include"
  SOURCES
    ../src/versions/schema.cpp
    ../src/versions/mixing.cpp
    ../src/versions/payload_shape.cpp
    ../src/versions/shape_tree.cpp
    assembly/src/node.cpp
    assembly/src/system_world.cpp
    remote/src/accepting/accept_queue.cpp
    remote/src/accepting/closing.cpp
    remote/src/accepting/invitation.cpp
    remote/src/accepting/other_versions.cpp
    remote/src/codec/encoded_schema.cpp
    remote/src/codec/manifest.cpp
    remote/src/codec/msgpack_io.cpp
    remote/src/codec/reshaping.cpp
    remote/src/connection/completion.cpp
    remote/src/connection/connection.cpp
    remote/src/connection/connection_ending.cpp
    remote/src/connection/frame_writer.cpp
    remote/src/connection/peer_schemas.cpp
    remote/src/connection/tunnel.cpp
    remote/src/crashes/arbiter.cpp
    remote/src/crashes/survivor.cpp
    remote/src/dialling/dialler.cpp
    remote/src/dialling/invitation_dialler.cpp
    remote/src/dialling/link_dialler.cpp
    remote/src/dialling/replica.cpp
    remote/src/dialling/replica_set.cpp
    remote/src/flow/fencing.cpp
    remote/src/flow/long_message.cpp
    remote/src/flow/receiving.cpp
    remote/src/flow/sending.cpp
    remote/src/flow/traffic.cpp
    remote/src/frames/hello.cpp
    remote/src/frames/terms.cpp
    remote/src/joining/absences.cpp
    remote/src/joining/beginning.cpp
    remote/src/joining/binding.cpp
    remote/src/joining/inviting.cpp
    remote/src/joining/joining.cpp
    remote/src/joining/party_versions.cpp
    remote/src/joining/peer_stream.cpp
    remote/src/joining/plan.cpp
    remote/src/joining/replanning.cpp
    remote/src/joining/summoning.cpp
    remote/src/joining/waiting_time.cpp
    remote/src/meeting/guest_party.cpp
    remote/src/meeting/meeting_room.cpp
    remote/src/node/address_book.cpp
    remote/src/node/addresses.cpp
    remote/src/node/admission.cpp
    remote/src/node/connection_table.cpp
    remote/src/node/core_group.cpp
    remote/src/node/listen.cpp
    remote/src/node/listener_table.cpp
    remote/src/node/node_core.cpp
    remote/src/node/node_metrics.cpp
    remote/src/node/node_state.cpp
    remote/src/node/one_session.cpp
    remote/src/node/serve.cpp
    remote/src/node/world.cpp
    remote/src/party/mix_table.cpp
    remote/src/party/party.cpp
    remote/src/party/peer_version.cpp
    remote/src/party/refusals.cpp
    remote/src/party/request.cpp
    remote/src/party/requester.cpp
    remote/src/party/role_group.cpp
    remote/src/party/session_context.cpp
    remote/src/party/stream.cpp
    remote/src/wire1/joining.cpp
    remote/src/wire1/registry.cpp
    shm/src/shm/ring.cpp
    shm/src/shm/shared_rings.cpp
    shm/src/shm/shared_stream.cpp
    simulated/src/deployment/cluster.cpp
    simulated/src/deployment/deployment.cpp
    simulated/src/deployment/incident.cpp
    simulated/src/deployment/machine.cpp
    simulated/src/deployment/incident_plan.cpp
    simulated/src/deployment/settings.cpp
    simulated/src/network/tcp_connection.cpp
    simulated/src/network/fabric.cpp
    simulated/src/network/machine_world.cpp
    tcp/src/config/address.cpp
    tcp/src/config/config_keys.cpp
    tcp/src/config/config_load.cpp
    tcp/src/sockets/socket_acceptor.cpp
    tcp/src/sockets/epoll_backend.cpp
    tcp/src/sockets/ip_address.cpp
    tcp/src/sockets/ip_dial.cpp
    tcp/src/sockets/ip_listener.cpp
    tcp/src/sockets/unix_socket.cpp
    tcp/src/tls/credentials.cpp
    tcp/src/tls/naming.cpp
    tcp/src/tls/tls_stream.cpp)

# The folders of the private headers, which some tests need too.
add_library(colloquy_tcp_internals INTERFACE)
target_include_directories(colloquy_tcp_internals INTERFACE "${PROJECT_SOURCE_DIR}/src" remote/src shm/src tcp/src)
target_include_directories(colloquy_tcp PRIVATE
  "$<TARGET_PROPERTY:colloquy_tcp_internals,INTERFACE_INCLUDE_DIRECTORIES>")
target_link_libraries(colloquy_tcp
  PUBLIC colloquy::colloquy
  PRIVATE tomlplusplus::tomlplusplus "$<BUILD_INTERFACE:ColloquyMsgpack::headers>")

if(COLLOQUY_WITH_TLS)
  colloquy_require(OpenSSL libssl-dev COLLOQUY_WITH_TLS)
  target_sources(colloquy_tcp PRIVATE tcp/src/tls/openssl_use.cpp tcp/src/tls/tls_openssl.cpp)
  target_link_libraries(colloquy_tcp PRIVATE OpenSSL::SSL)
else()
  target_sources(colloquy_tcp PRIVATE tcp/src/tls/tls_absent.cpp)
endif()

if(COLLOQUY_WITH_IO_URING)
  colloquy_require(ColloquyUring liburing-dev COLLOQUY_WITH_IO_URING)
  target_sources(colloquy_tcp PRIVATE tcp/src/sockets/uring_backend.cpp tcp/src/sockets/uring_buffers.cpp
    tcp/src/sockets/uring_queue.cpp tcp/src/sockets/uring_receiver.cpp)
  target_link_libraries(colloquy_tcp PRIVATE ColloquyUring::library)
else()
  target_sources(colloquy_tcp PRIVATE tcp/src/sockets/uring_absent.cpp)
endif()
