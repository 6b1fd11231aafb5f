colloquy_require(benchmark libbenchmark-dev COLLOQUY_BUILD_BENCH)

file(GLOB sources CONFIGURE_DEPENDS local/*.cpp)
add_executable(bench_local ${sources})
colloquy_own_target(bench_local)
set_target_properties(bench_local PROPERTIES UNITY_BUILD OFF)
target_include_directories(bench_local PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(bench_local PRIVATE colloquy::colloquy benchmark::benchmark_main)
# clang needs these to get asio::awaitable from Asio 1.22.
target_compile_definitions(bench_local PRIVATE ASIO_HAS_CO_AWAIT ASIO_HAS_STD_COROUTINE)

find_library(COLLOQUY_ZMQ_LIBRARY zmq DOC "ZeroMQ, a peer in the benchmarks")
if(NOT COLLOQUY_ZMQ_LIBRARY)
  message(FATAL_ERROR "Colloquy's benchmarks need ZeroMQ: install the package libzmq3-dev")
endif()
file(GLOB sources CONFIGURE_DEPENDS tcp/*.cpp)
add_executable(bench_tcp ${sources})
colloquy_own_target(bench_tcp)
target_include_directories(bench_tcp PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(bench_tcp PRIVATE colloquy::tcp benchmark::benchmark "${COLLOQUY_ZMQ_LIBRARY}")

add_subdirectory(rpc)
target_link_libraries(bench_tcp PRIVATE bench_rpc)

# Only Open MPI takes the options that bench_tcp gives to mpirun, so ask for it by Debian's names first.
find_program(COLLOQUY_MPIRUN NAMES mpirun.openmpi mpirun DOC "Open MPI's mpirun, for a peer in the benchmarks")
find_program(MPI_CXX_COMPILER NAMES mpicxx.openmpi mpicxx)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(NOT MPI_CXX_FOUND OR NOT COLLOQUY_MPIRUN)
  message(FATAL_ERROR "Colloquy's benchmarks need Open MPI: install the packages libopenmpi-dev and openmpi-bin")
endif()
add_executable(bench_mpi_ranks mpi/ranks.cpp)
colloquy_own_target(bench_mpi_ranks)
target_include_directories(bench_mpi_ranks PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(bench_mpi_ranks PRIVATE MPI::MPI_CXX)
add_dependencies(bench_tcp bench_mpi_ranks)
target_compile_definitions(bench_tcp PRIVATE
  COLLOQUY_MPIRUN="${COLLOQUY_MPIRUN}" COLLOQUY_MPI_RANKS="$<TARGET_FILE:bench_mpi_ranks>")

set(certificates "${CMAKE_CURRENT_BINARY_DIR}/certificates")
add_custom_command(TARGET bench_tcp POST_BUILD
  COMMAND "${PROJECT_SOURCE_DIR}/tests/support/make_certificates.sh" "${certificates}")
target_compile_definitions(bench_tcp PRIVATE COLLOQUY_CERTIFICATES="${certificates}")

# The report times the commands that compile these.
add_library(bench_compile OBJECT EXCLUDE_FROM_ALL compile/baseline.cpp compile/streaming.cpp)
colloquy_own_target(bench_compile)
set_target_properties(bench_compile PROPERTIES UNITY_BUILD OFF)
target_link_libraries(bench_compile PRIVATE colloquy::colloquy)
