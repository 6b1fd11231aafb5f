#pragma once

// All that a node knows of what is outside it, besides its worker's clock: its `world`, and the
// `node_setup` that makes one for each core.

#include "node_metrics.hpp"

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/network.hpp>

#include <compare>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

/// One replica of a role.
struct destination {
  std::string address; ///< What is dialled. It has no host name.
  std::string through; ///< As the configuration, or the code, gives it.

  [[nodiscard]] std::string label() const {
    return address == through ? address : through + " (" + address + ")";
  }
  std::strong_ordering operator<=>(const destination&) const = default;
};

struct look_up_result {
  std::vector<std::string> addresses;
  std::string failure; ///< Why there are none.
};

/// The network, the name service and the randomness of one core: the system's, or a simulation's.
/// It is given whole addresses.
class world : public tcp::network {
public:
  /// For the ids of sessions, which a peer must not be able to guess.
  virtual void fill_at_random(std::span<std::byte> into) = 0;
  /// As `listen`, and tells `arrivals` when it is ready.
  [[nodiscard]] virtual std::unique_ptr<tcp::listener>
  listen_and_report(const std::string& address, const tcp::reception& arrivals) {
    std::unique_ptr<tcp::listener> made = listen(address, arrivals);
    arrivals.colloquy_ready(address);
    return made;
  }
  /// Makes a stream that the listener at `address` has accepted ready for use on this worker. The
  /// listener may be another world's of the same node, unless the address is on a user's own
  /// network.
  [[nodiscard]] virtual std::unique_ptr<tcp::byte_stream>
  adopt(const std::string& /*address*/, std::unique_ptr<tcp::byte_stream> accepted,
        tcp::peer_info& /*who*/) {
    return accepted;
  }
  /// As `dial`. This and `adopt` add what the system says of the peer to `who`.
  [[nodiscard]] virtual std::unique_ptr<tcp::byte_stream> reach(const destination& to,
                                                                tcp::peer_info& /*who*/) {
    return dial(to.address);
  }
  /// Whether the address has a host name, which must be looked up before it is dialled.
  [[nodiscard]] virtual bool has_name(const std::string& /*address*/) const { return false; }
  /// Calls `done` from a later job, unless what this returns has been dropped by then.
  [[nodiscard]] virtual std::shared_ptr<void>
  look_up(const std::string& /*address*/, const std::function<void(look_up_result)>& /*done*/) {
    return nullptr;
  }
  /// Whether `on_call` speeds up the answers on a stream that was dialled there.
  [[nodiscard]] virtual bool looks_for_answers(const std::string& /*address*/) const {
    return false;
  }
  /// `on_call` says that an answer is due: a session has started early with nothing else
  /// unanswered, or has asked a question (see `request_detector`). `on_answer` says that an
  /// invitation or a question has been answered.
  virtual void on_call() {}
  virtual void on_answer() {}
  /// Ends what is under way on its streams, which have all been closed. The worker will serve no
  /// descriptor again.
  virtual void abandon() {}
};

/// What a node is given, which outlasts the pools that it runs on.
struct node_setup {
  tcp::config settings;
  /// Called on each worker that the node starts on. The world is destroyed there, before this.
  std::function<std::unique_ptr<world>(const node_setup&, worker&)> make_world;
  /// If set, it gets each failure of a served session that no `on_failure` has handled.
  std::function<void(const std::exception_ptr&)> on_unhandled{};
  /// How many cores it has on a worker that has no siblings. A simulation may want several.
  std::size_t cores_when_alone = 1;

  /// Cuts `line` and escapes it. One call at a time reaches the user's function.
  void log(std::string_view line) const noexcept;
  std::unique_ptr<std::recursive_mutex> log_mutex = std::make_unique<std::recursive_mutex>();
  std::unique_ptr<node_metrics> counts = std::make_unique<node_metrics>();
};

} // namespace colloquy::detail
