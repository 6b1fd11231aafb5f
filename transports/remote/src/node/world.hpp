#pragma once

// All that a node knows of what is outside it, besides its worker's clock.

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/network.hpp>

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <string_view>

namespace colloquy::detail {

/// The one network of a node on one worker. It is given whole addresses.
class world : public tcp::network {
public:
  /// For the ids of sessions, which a peer must not be able to guess.
  virtual void fill_at_random(std::span<std::byte> into) = 0;
  /// As `listen`, and tells `arrivals` when it is ready.
  [[nodiscard]] virtual std::unique_ptr<tcp::listener> open_door(const std::string& address,
                                                                 const tcp::reception& arrivals) {
    std::unique_ptr<tcp::listener> made = listen(address, arrivals);
    arrivals.colloquy_ready(address);
    return made;
  }
  /// Makes a stream ready for use on this worker, which the listener at `address` has accepted.
  /// That may have been another world's of the same node, unless the address is a user's own.
  [[nodiscard]] virtual std::unique_ptr<tcp::byte_stream>
  take_in(const std::string& /*address*/, std::unique_ptr<tcp::byte_stream> accepted,
          tcp::peer_info& /*who*/) {
    return accepted;
  }
  /// As `dial`. This and `take_in` add what the system says of the peer to `who`.
  [[nodiscard]] virtual std::unique_ptr<tcp::byte_stream> reach(const std::string& address,
                                                                tcp::peer_info& /*who*/) {
    return dial(address);
  }
  /// The stream that was last dialled there has led to a good peer.
  virtual void on_greeted(const std::string& /*address*/) {}
  /// Whether `on_call` speeds up the answers on a stream that was dialled there.
  [[nodiscard]] virtual bool looks_for_answers(const std::string& /*address*/) const {
    return false;
  }
  /// An answer is due: a session has started early with nothing else unanswered, or has asked a
  /// question. And an invitation or a question has been answered.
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
  /// If set, it gets each failure of a served session that no `on_failure` has taken.
  std::function<void(const std::exception_ptr&)> on_unhandled{};
  /// How many cores it has on a worker that has no siblings. A simulation may want several.
  std::size_t cores_when_alone = 1;

  /// Cuts `line` and escapes it. One call at a time reaches the user's function.
  void log(std::string_view line) const noexcept;
  std::unique_ptr<std::recursive_mutex> log_mutex = std::make_unique<std::recursive_mutex>();
};

} // namespace colloquy::detail
