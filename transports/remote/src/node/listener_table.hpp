#pragma once

#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/network.hpp>
#include <runtime/callback_timer.hpp>

#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

class node_core;

/// The addresses at which a node listens. A *setting* is a role's `listen` or `address`, which may
/// offer several: the node takes the first that it can.
class listener_table {
public:
  /// Gets the address that was bound, or else the failure.
  using report = std::function<void(const std::string& bound, const std::exception_ptr& failure)>;

  /// How long a node that drains may go on listening. Its successor, which may be started at once,
  /// tries to bind the address for a little longer.
  static constexpr duration longest_listen_after_drain = std::chrono::milliseconds{400};

  explicit listener_table(node_core& core) noexcept : core_{core} {}

  /// Listens, unless it does so already. If it cannot, the requests that wait there fail later, and
  /// the next call tries again. `told` may be empty.
  void open(const std::string& setting, report told);
  void close_all() noexcept;

private:
  class receiver;
  struct entry {
    std::vector<std::string> choices;
    std::size_t tried = 0;
    /// The network may keep this for longer than the entry lasts.
    std::shared_ptr<receiver> reported_to;
    std::unique_ptr<tcp::listener> listening;
    std::string bound;    ///< Once it is ready.
    std::string failures; ///< Of the choices so far.
    bool in_use = false;  ///< Some choice failed because its address is in use.
    instant since{};
    std::string logged;                       ///< The failures that were last logged.
    std::unique_ptr<callback_timer> back_off; ///< Before it goes through the choices again.
    std::vector<report> waiting;
  };

  void try_next(const std::string& setting);
  void close(const std::string& setting, const std::exception_ptr& why) noexcept;
  void on_ready(const std::string& setting, std::string bound);
  void on_failed(const std::string& setting, const std::string& reason, bool in_use);

  node_core& core_;
  std::map<std::string, entry> entries_;
};

} // namespace colloquy::detail
