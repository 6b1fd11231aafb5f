// Raw sockets: blocking, and busy-polling.

#include "child.hpp"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <cerrno>
#include <memory>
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

class raw_pair {
public:
  raw_pair(bool polling, void (*serve)(raw_socket)) {
    const address where = address::fresh();
    sockaddr_in name{AF_INET, htons(where.port), {inet_addr(where.host.c_str())}, {}};
    auto* const generic = reinterpret_cast<sockaddr*>(&name);
    const int on = 1;
    const int listening = socket(AF_INET, SOCK_STREAM, 0);
    near = {socket(AF_INET, SOCK_STREAM, 0), polling ? MSG_DONTWAIT : 0};
    for (const int each : {listening, near.descriptor}) {
      setsockopt(each, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    }
    if (bind(listening, generic, sizeof name) != 0 || listen(listening, 1) != 0 ||
        connect(near.descriptor, generic, sizeof name) != 0) {
      throw std::system_error{errno, std::system_category()};
    }
    far_ = std::make_unique<child>(
        [&] { serve({accept(listening, nullptr, nullptr), near.flags}); }, true);
    close(listening);
  }
  raw_pair(const raw_pair&) = delete;
  raw_pair& operator=(const raw_pair&) = delete;
  ~raw_pair() { close(near.descriptor); }

  raw_socket near{};

private:
  std::unique_ptr<child> far_;
};

auto raw_round_trips(bool polling) {
  const auto answer = [](raw_socket far) {
    for (number n = 0; far.read(&n, sizeof n);) {
      ++n;
      far.write(&n, sizeof n);
    }
  };
  return [pair = std::make_shared<raw_pair>(polling, answer)] {
    number n = 0;
    for (number i = 0; i < round_trips; ++i) {
      pair->near.write(&n, sizeof n);
      pair->near.read(&n, sizeof n);
    }
    return n;
  };
}

/// Each message holds ones, and the receiver adds up their last bytes.
template <std::size_t Size, number Count> auto raw_stream() {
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
  return [pair = std::make_shared<raw_pair>(false, count), message = std::vector<char>(Size, 1)] {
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
                     [] { return raw_round_trips(false); }) &&
    measure_prepared("TCP round trip, busy polling/sockets", round_trips, round_trips,
                     [] { return raw_round_trips(true); }) &&
    measure_prepared("TCP stream of 64 B/sockets", 20'000, 20'000,
                     raw_stream<small_size, 20'000>) &&
    measure_prepared("TCP stream of 1 MiB/sockets", large_messages, large_messages,
                     raw_stream<large_size, large_messages>);

} // namespace
} // namespace bench
