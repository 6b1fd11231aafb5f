// Raw TCP and Unix sockets: blocking, and busy-polling.

#include "one_host.hpp"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <memory>
#include <system_error>
#include <vector>

namespace bench {
namespace {

struct raw_socket {
  int descriptor;
  int flags;

  bool read(void* into, std::size_t size) const {
    for (std::size_t got = 0; got < size;) {
      const ssize_t count = recv(descriptor, static_cast<char*>(into) + got, size - got, flags);
      if (count == 0 || (count < 0 && errno != EAGAIN)) {
        return false;
      }
      got += count > 0 ? static_cast<std::size_t>(count) : 0;
    }
    return true;
  }
  void write(const void* from, std::size_t size) const {
    send(descriptor, from, size, MSG_NOSIGNAL);
  }
};

/// Makes the two ends of a connection.
using connector = std::array<int, 2> (*)();

std::array<int, 2> over_tcp() {
  const address where = address::fresh();
  sockaddr_in name{AF_INET, htons(where.port), {inet_addr(where.host.c_str())}, {}};
  auto* const generic = reinterpret_cast<sockaddr*>(&name);
  const int on = 1;
  const int listening = socket(AF_INET, SOCK_STREAM, 0);
  const int near = socket(AF_INET, SOCK_STREAM, 0);
  for (const int each : {listening, near}) {
    setsockopt(each, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  }
  if (bind(listening, generic, sizeof name) != 0 || listen(listening, 1) != 0 ||
      connect(near, generic, sizeof name) != 0) {
    throw std::system_error{errno, std::system_category()};
  }
  const int far = accept(listening, nullptr, nullptr);
  close(listening);
  return {near, far};
}

std::array<int, 2> over_unix() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) != 0) {
    throw std::system_error{errno, std::system_category()};
  }
  return ends;
}

/// Unlike TCP's, a Unix socket's buffer does not grow by itself. `net.core.wmem_max` caps this one.
std::array<int, 2> over_unix_with_a_large_buffer() {
  const std::array<int, 2> ends = over_unix();
  const int size = 4 << 20;
  setsockopt(ends[0], SOL_SOCKET, SO_SNDBUF, &size, sizeof size);
  return ends;
}

class raw_pair {
public:
  raw_pair(connector over, bool polling, void (*serve)(raw_socket)) {
    const std::array<int, 2> ends = over();
    near = {ends[0], polling ? MSG_DONTWAIT : 0};
    far_ = std::make_unique<child>([&] { serve({ends[1], near.flags}); }, true);
    close(ends[1]);
  }
  raw_pair(const raw_pair&) = delete;
  raw_pair& operator=(const raw_pair&) = delete;
  ~raw_pair() { close(near.descriptor); }

  raw_socket near{};

private:
  std::unique_ptr<child> far_;
};

auto raw_round_trips(connector over, bool polling, number count) {
  const auto answer = [](raw_socket far) {
    for (number n = 0; far.read(&n, sizeof n);) {
      ++n;
      far.write(&n, sizeof n);
    }
  };
  return [pair = std::make_shared<raw_pair>(over, polling, answer), count] {
    number n = 0;
    for (number i = 0; i < count; ++i) {
      pair->near.write(&n, sizeof n);
      pair->near.read(&n, sizeof n);
    }
    return n;
  };
}

/// Each message holds ones, and the receiver adds up their last bytes.
template <std::size_t Size, number Count> auto raw_stream(connector over) {
  const auto count = [](raw_socket far) {
    std::vector<char> message(Size);
    for (;;) {
      number total = 0;
      for (number i = 0; i < Count && far.read(message.data(), Size); ++i) {
        total += message.back();
      }
      far.write(&total, sizeof total);
    }
  };
  return [pair = std::make_shared<raw_pair>(over, false, count),
          message = std::vector<char>(Size, 1)] {
    for (number i = 0; i < Count; ++i) {
      pair->near.write(message.data(), Size);
    }
    number total = 0;
    pair->near.read(&total, sizeof total);
    return total;
  };
}

const bool sockets_registered =
    measure_prepared("TCP round trip/sockets", round_trips, round_trips,
                     [] { return raw_round_trips(over_tcp, false, round_trips); }) &&
    measure_prepared("TCP round trip, busy polling/sockets", round_trips, round_trips,
                     [] { return raw_round_trips(over_tcp, true, round_trips); }) &&
    measure_prepared("TCP stream of 64 B/sockets", 20'000, 20'000,
                     [] { return raw_stream<small_size, 20'000>(over_tcp); }) &&
    measure_prepared("TCP stream of 1 MiB/sockets", large_messages, large_messages,
                     [] { return raw_stream<large_size, large_messages>(over_tcp); });

bool register_unix_socket() {
  constexpr auto blocking = one_host::waiting::blocking;
  constexpr number trips = one_host::round_trips(blocking);
  const auto add = [](const std::string& workload, number items, auto prepare,
                      const char* contender = "Unix socket") {
    return one_host::measure_warm(one_host::name(workload, blocking, contender), items, prepare);
  };
  return add("round trip", trips, [] { return raw_round_trips(over_unix, false, trips); }) &&
         add("stream of 64 B", 20'000, [] { return raw_stream<small_size, 20'000>(over_unix); }) &&
         add("stream of 1 MiB", large_messages,
             [] { return raw_stream<large_size, large_messages>(over_unix); }) &&
         add(
             "stream of 1 MiB", large_messages,
             [] { return raw_stream<large_size, large_messages>(over_unix_with_a_large_buffer); },
             "Unix socket with a large buffer");
}

const bool unix_socket_registered = register_unix_socket();

} // namespace
} // namespace bench
