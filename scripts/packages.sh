# Sourced by the other scripts: installs the Debian packages that they need.
# shellcheck shell=bash

declare -A reasons=(
  [cmake]="the build"
  [ninja-build]="the build"
  [g++]="the compiler"
  [libasio-dev]="<colloquy/asio.hpp>"
  [libmsgpack-cxx-dev]="messages on the wire"
  [libtomlplusplus-dev]="configuration files"
  [libssl-dev]="TLS"
  [liburing-dev]="the io_uring back end"
  [swaks]="a mail client in the tests"
  [spin]="the model of the handshake"
  [strace]="counting system calls in the tests"
  [gdb]="the test of the pretty-printers"
  [iproute2]="the tests of network partitions"
  [git]="the test of FetchContent"
  [pkgconf]="finding cpp-httplib, and the test of pkg-config"
  [libcpp-httplib-dev]="the metrics page of the key_value example"
  [libsqlite3-dev]="the databases of the two_phase_commit example"
  [haproxy]="a balancer in the tests"
  [prometheus]="promtool, which checks the metrics"
  [dpkg-dev]="the Debian package"
  [file]="the Debian package"
  [doxygen]="the reference"
  [openssl]="the tests' certificates"
  [python3-msgpack]="the tests' Python peer"
  [libzmq3-dev]="a peer in the benchmarks"
  [libopenmpi-dev]="a peer in the benchmarks"
  [openmpi-bin]="a peer in the benchmarks"
  [libgrpc++-dev]="a peer in the benchmarks"
  [protobuf-compiler-grpc]="a peer in the benchmarks"
  [libcapnp-dev]="a peer in the benchmarks"
  [capnproto]="a peer in the benchmarks"
  [tao-pegtl-dev]="reading Scribble"
  [nlohmann-json3-dev]="JSON output"
  [librapidcheck-dev]="the property tests"
  [libcli11-dev]="command lines"
  [catch2]="the unit tests"
  [libboost-dev]="other people's containers in the tests"
  [libprotobuf-dev]="Protocol Buffers messages in the tests and benchmarks"
  [protobuf-compiler]="Protocol Buffers messages in the tests and benchmarks"
  [python3]="the script tests"
  [clang-tidy-19]="the check for reused endpoints, and linting"
  [clang-19]="the second compiler"
  [lld]="linking large test programs in a fifth of the time"
  [libclang-rt-19-dev]="clang's sanitizers"
  [llvm-19]="names in the sanitizers' reports"
  [libclang-19-dev]="a plug-in that speeds clang-tidy up"
  [llvm-19-dev]="a plug-in that speeds clang-tidy up"
  [clang-22]="the check of C++26"
  [libc++-22-dev]="the second standard library"
  [libc++abi-22-dev]="the second standard library"
  [g++-aarch64-linux-gnu]="the build for aarch64"
  [qemu-user]="running the tests for aarch64"
  [qt6-base-dev]="Qt's macros in the tests"
  [libx11-dev]="X11's macros in the tests"
  [libncurses-dev]="curses' macros in the tests"
  [clang-format-19]="the formatting check"
  [flake8]="linting Python"
  [mypy]="checking Python's types"
  [shellcheck]="linting shell scripts"
  [libbenchmark-dev]="the benchmarks"
  [golang-go]="a peer in the benchmarks"
  [python3-matplotlib]="the chart of the benchmarks"
  [valgrind]="counting instructions"
)

# shellcheck disable=SC2034
{
  build_packages=(cmake ninja-build libasio-dev libmsgpack-cxx-dev libtomlplusplus-dev libssl-dev
    liburing-dev libcli11-dev tao-pegtl-dev nlohmann-json3-dev)
  test_packages=(catch2 librapidcheck-dev python3 python3-msgpack openssl swaks clang-tidy-19
    spin strace iproute2 libboost-dev libprotobuf-dev protobuf-compiler pkgconf libcpp-httplib-dev haproxy
    libsqlite3-dev gdb)
  ci_packages=(g++ clang-19 libclang-rt-19-dev llvm-19 clang-format-19 git prometheus dpkg-dev file
    doxygen clang-22 libc++-22-dev libc++abi-22-dev g++-aarch64-linux-gnu qemu-user qt6-base-dev
    libx11-dev libncurses-dev libclang-19-dev llvm-19-dev lld)
  script_lint_packages=(git flake8 mypy shellcheck)
  bench_packages=(libbenchmark-dev libzmq3-dev libopenmpi-dev openmpi-bin openssl libgrpc++-dev
    protobuf-compiler-grpc libprotobuf-dev protobuf-compiler libcapnp-dev capnproto)
  report_packages=(g++ clang-19 golang-go python3 python3-matplotlib)
  instruction_packages=(g++ clang-19 python3 valgrind)
}

# need PACKAGE...
need() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed for you. On Debian it would be: $*" >&2
    return
  fi
  local package missing=() as_root=()
  command -v "${CXX:-c++}" >/dev/null || set -- g++ "$@"
  for package; do
    if [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) != installed* ]]; then
      missing+=("$package")
    fi
  done
  ((${#missing[@]} > 0)) || return 0

  echo "These Debian packages are missing:"
  for package in "${missing[@]}"; do
    printf '  %-22s for %s\n' "$package" "${reasons[$package]}"
  done
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null || ! sudo -v; then
      echo "Installing them takes root. Have this run, then try again:" >&2
      echo "  apt-get install --no-install-recommends ${missing[*]}" >&2
      exit 1
    fi
    as_root=(sudo)
  fi
  echo "Installing them with apt-get."
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# build PRESET [TARGET...]
build() {
  local preset=$1
  shift
  cmake --preset "$preset" --log-level=WARNING >/dev/null
  with_huge_pages cmake --build --preset "$preset" --parallel "$(nproc)" --target "${@:-all}"
}

# Runs a command whose malloc asks for huge pages. That saves clang nearly a tenth of its time.
with_huge_pages() {
  GLIBC_TUNABLES=${GLIBC_TUNABLES:+$GLIBC_TUNABLES:}glibc.malloc.hugetlb=1 "$@"
}
