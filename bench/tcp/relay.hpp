#pragma once

// A relay on loopback that makes each byte late, as distance would. It limits no bandwidth.

#include "raw_socket.hpp"

#include <poll.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <deque>
#include <string>
#include <thread>
#include <vector>

namespace bench::relay {

inline constexpr std::chrono::milliseconds delay_each_way{20};

/// Whoever connects to `front` reaches `back`.
struct route {
  address front = address::fresh();
  address back = address::fresh();
};

/// Copies one direction of a connection, until it ends. It goes on reading while it holds bytes
/// back, so that delays do not add up.
inline void forward_late(int from, int to) {
  using clock = std::chrono::steady_clock;
  struct parcel {
    clock::time_point due;
    std::string bytes;
  };
  std::deque<parcel> held;
  std::array<char, 4096> buffer{};
  pollfd source{from, POLLIN, 0};
  while (source.fd >= 0 || !held.empty()) {
    timespec wait{};
    if (!held.empty()) {
      static_assert(delay_each_way < std::chrono::seconds{1});
      const std::chrono::nanoseconds left = held.front().due - clock::now();
      wait.tv_nsec = std::max<long>(left.count(), 0);
    }
    if (ppoll(&source, 1, held.empty() ? nullptr : &wait, nullptr) > 0) {
      const ssize_t got = recv(from, buffer.data(), buffer.size(), 0);
      if (got > 0) {
        held.push_back({clock::now() + delay_each_way, {buffer.begin(), buffer.begin() + got}});
      } else {
        source.fd = -1; // ppoll now only sleeps
      }
    }
    for (; !held.empty() && held.front().due <= clock::now(); held.pop_front()) {
      raw_socket{to, 0}.write(held.front().bytes.data(), held.front().bytes.size());
    }
  }
  shutdown(to, SHUT_WR);
}

/// Never returns: run it in a `child`, whose end closes the sockets.
inline void run(const std::vector<route>& routes) {
  std::vector<pollfd> fronts;
  fronts.reserve(routes.size());
  for (const route& each : routes) {
    fronts.push_back({listening_at(each.front), POLLIN, 0});
  }
  for (;;) {
    poll(fronts.data(), fronts.size(), -1);
    for (std::size_t i = 0; i < fronts.size(); ++i) {
      if (fronts[i].revents != 0) {
        const int near = accept(fronts[i].fd, nullptr, nullptr);
        const int far = connected_to(routes[i].back);
        std::thread{forward_late, near, far}.detach();
        std::thread{forward_late, far, near}.detach();
      }
    }
  }
}

} // namespace bench::relay
