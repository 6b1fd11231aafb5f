#pragma once

#include <colloquy/tcp/network.hpp>

#include <map>
#include <memory>
#include <string>

namespace colloquy::detail {

class node_core;

/// The addresses at which a node listens.
class listener_table {
public:
  explicit listener_table(node_core& core) noexcept : core_{core} {}

  /// Does nothing if it listens there already. If it cannot, the requests that wait there fail
  /// later, and the next call tries again.
  void open(const std::string& address);
  void close_all() noexcept;

private:
  class desk;
  struct entry {
    std::shared_ptr<desk> front; ///< The network may keep this for longer.
    std::unique_ptr<tcp::listener> listening;
  };

  void close(const std::string& address) noexcept;
  void on_failed(const std::string& address, const std::string& reason);

  node_core& core_;
  std::map<std::string, entry> entries_;
};

} // namespace colloquy::detail
