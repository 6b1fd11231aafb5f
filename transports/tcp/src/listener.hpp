#pragma once

#include "ip_address.hpp"

#include <runtime/callback_timer.hpp>
#include <runtime/poller.hpp>

#include <functional>
#include <list>
#include <memory>
#include <string>
#include <utility>

namespace colloquy::detail {

class node_core;

/// Accepts connections at each address of one host name, until it is destroyed.
class listener : public std::enable_shared_from_this<listener> {
public:
  listener(node_core& core, std::string address) : core_{core}, address_{std::move(address)} {}

  /// Calls `failed` later, with the reason, if it cannot listen.
  void start(std::function<void(const std::string&)> failed);

private:
  struct door {
    door(worker& home, descriptor listening)
        : socket{home.descriptors(), std::move(listening)}, pause{home} {}
    door(const door&) = delete;
    door& operator=(const door&) = delete;
    ~door();

    watched_descriptor socket;
    callback_timer pause;
    bool complained = false;
  };

  void bind(const resolution& result);
  void await(door& at);
  void accept(door& at);

  node_core& core_;
  std::string address_;
  std::list<door> doors_;
};

} // namespace colloquy::detail
