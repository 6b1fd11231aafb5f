// Raw TCP and Unix sockets: blocking, and busy-polling.

#include "one_host.hpp"
#include "raw_socket.hpp"

#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <memory>
#include <system_error>
#include <vector>

namespace bench {
namespace {

/// Makes the two ends of a connection.
using connector = std::array<int, 2> (*)();

std::array<int, 2> over_tcp() {
  const address where = address::fresh();
  const int listening = listening_at(where);
  const int near = connected_to(where);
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
  return [pair = std::make_shared<raw_pair>(over, polling, answer_numbers), count] {
    return ask_numbers(pair->near, count);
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
    return measure_warm(one_host::name(workload, blocking, contender), items, prepare);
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
