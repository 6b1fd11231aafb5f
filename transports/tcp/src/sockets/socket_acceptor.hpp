#pragma once

#include "socket_context.hpp"

#include <runtime/callback_timer.hpp>
#include <runtime/poller.hpp>

#include <chrono>
#include <string>

namespace colloquy::detail {

/// Accepts the connections of one listening socket, each as an `accepted_socket`, until it is
/// destroyed.
class socket_acceptor {
public:
  /// `address` is for the log.
  socket_acceptor(const socket_context& context, descriptor listening, std::string address,
                  tcp::reception arrivals);
  socket_acceptor(const socket_acceptor&) = delete;
  socket_acceptor& operator=(const socket_acceptor&) = delete;
  ~socket_acceptor();

  /// False in a forked child.
  [[nodiscard]] bool is_open() const noexcept { return socket_.number() >= 0; }

private:
  void await();
  void accept();

  const socket_context& context_;
  polled_descriptor socket_;
  std::string address_;
  tcp::reception arrivals_;
  callback_timer back_off_;
  bool complained_ = false;
};

} // namespace colloquy::detail
