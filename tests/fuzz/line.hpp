#pragma once

// The fuzzer's end of one connection with a node, on the loopback host of this process.

#include <support/loopback.hpp>

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <thread>

namespace fuzz {

class line {
public:
  using patience = std::chrono::milliseconds;

  line() = default;
  line(const line&) = delete;
  line& operator=(const line&) = delete;
  ~line() { hang_up(); }

  [[nodiscard]] bool is_open() const noexcept { return socket_ >= 0; }

  void listen_at(std::uint16_t port) {
    adopt(socket(AF_INET, SOCK_STREAM, 0));
    const int on = 1;
    setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    const sockaddr_in address = address_of(port);
    if (bind(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
        listen(socket_, 8) != 0) {
      std::abort();
    }
  }

  void accept_from(const line& listener, patience most) {
    if (listener.readable(most)) {
      adopt(accept(listener.socket_, nullptr, nullptr));
    }
  }

  void dial(std::uint16_t port, patience most) {
    const sockaddr_in address = address_of(port);
    const auto deadline = std::chrono::steady_clock::now() + most;
    do {
      adopt(socket(AF_INET, SOCK_STREAM, 0));
      if (connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) {
        return;
      }
      adopt(-1);
      std::this_thread::yield();
    } while (std::chrono::steady_clock::now() < deadline);
  }

  void say(std::string_view bytes) const {
    send(socket_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  }

  /// Skips to the next frame of this type, and returns its body.
  std::optional<std::string> await(char type, patience most) {
    constexpr std::size_t header = 9;
    for (;;) {
      std::uint32_t size = 0;
      if (heard_.size() >= header) {
        std::memcpy(&size, heard_.data(), sizeof size);
        size = ntohl(size);
      }
      if (heard_.size() >= header + size) {
        const std::string whole = heard_.substr(0, header + size);
        heard_.erase(0, whole.size());
        if (whole[4] == type) {
          return whole.substr(header);
        }
      } else if (!hear(most)) {
        return std::nullopt;
      }
    }
  }

  /// Returns when the node has read everything and hung up too.
  void hang_up() {
    // A node that does not hang up is a finding, which libFuzzer's timeout reports.
    if (is_open() && shutdown(socket_, SHUT_WR) == 0) {
      while (hear(std::chrono::hours{1})) {
      }
    }
    adopt(-1);
  }

  /// Closes at once.
  void drop() { adopt(-1); }

private:
  static sockaddr_in address_of(std::uint16_t port) {
    return {AF_INET, htons(port), {inet_addr(own_loopback_host().c_str())}, {}};
  }

  void adopt(int opened) {
    if (is_open()) {
      close(socket_);
    }
    socket_ = opened;
    heard_.clear();
    const int on = 1;
    setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  }

  // libFuzzer's alarm interrupts system calls.
  [[nodiscard]] bool readable(patience most) const {
    pollfd wanted{socket_, POLLIN, 0};
    int ready = 0;
    do {
      ready = is_open() ? poll(&wanted, 1, static_cast<int>(most.count())) : 0;
    } while (ready < 0 && errno == EINTR);
    return ready > 0;
  }

  bool hear(patience most) {
    std::array<char, 4096> piece{};
    const ssize_t got = readable(most) ? recv(socket_, piece.data(), piece.size(), 0) : 0;
    heard_.append(piece.data(), got > 0 ? static_cast<std::size_t>(got) : 0);
    return got > 0;
  }

  int socket_ = -1;
  std::string heard_;
};

} // namespace fuzz
