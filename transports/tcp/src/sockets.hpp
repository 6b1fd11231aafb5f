#pragma once

// Making connections, in both directions.

#include "connection.hpp"

#include <asio/ip/tcp.hpp>
#include <asio/steady_timer.hpp>

#include <functional>
#include <list>
#include <memory>
#include <string>

namespace colloquy::detail {

/// Resolves the name of `target` afresh and connects it, or makes it fail. `attempt` decides which
/// of several addresses comes first, so that one that never answers cannot hide the others.
void dial(node_core& core, const std::shared_ptr<connection>& target, std::size_t attempt);

/// Accepts connections at each address of one host name.
class listener : public std::enable_shared_from_this<listener> {
public:
  listener(node_core& core, std::string address);
  listener(const listener&) = delete;
  listener& operator=(const listener&) = delete;
  ~listener();

  /// Calls `failed` with the reason if it cannot listen.
  void start(std::function<void(const std::string&)> failed);
  void stop() noexcept;

private:
  struct door {
    asio::ip::tcp::acceptor acceptor;
    asio::steady_timer pause;
    bool complained = false;
  };

  void bind(const std::vector<asio::ip::tcp::endpoint>& found);
  void await(door& at);
  void accept(door& at);

  std::shared_ptr<node_core> core_;
  std::string address_;
  std::list<door> doors_;
  asio::ip::tcp::resolver resolver_;
  bool stopped_ = false;
};

} // namespace colloquy::detail
