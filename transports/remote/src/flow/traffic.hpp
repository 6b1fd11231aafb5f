#pragma once

// Moves one party's messages between the rings of its session and its streams.
//
// Each channel has a window, in bytes, that the receiving node sets. A message counts against it
// until the receiving role has taken it and credit for it has come back. So a node can always read,
// and what it buffers is bounded. With an explicit capacity the sender also keeps each message's
// slot until its credit comes, and so waits exactly as it would in one process.

#include "window.hpp"

#include <colloquy/remote/casting.hpp>
#include <joining/roster.hpp>
#include <runtime/callback_timer.hpp>
#include <session/bridge.hpp>

#include <cstddef>
#include <functional>
#include <list>
#include <memory>
#include <vector>

namespace colloquy::detail {

class traffic {
public:
  /// Opens the session. Throws `std::invalid_argument` if the options do not suit it, and
  /// `malformed` if a role that the local ones talk to has no stream.
  traffic(node_core& core, const casting& cast, std::list<stream>& streams,
          std::function<void()> on_change, bool spread);
  traffic(const traffic&) = delete;
  traffic& operator=(const traffic&) = delete;
  ~traffic();

  /// Whoever takes the local roles' endpoints takes their references.
  [[nodiscard]] session& opened() const noexcept { return opened_; }

  /// These throw `malformed`.
  void on_data(const stream& from, bytes body);
  void on_credit(const stream& from, const credit_frame& credit);

  /// Moves all that can be moved. Returns whether the local roles have ended and all that they sent
  /// is on its way.
  bool exchange();

  void close() noexcept { bridge_.close(); }
  void kill(const session_error& why) noexcept { bridge_.kill(why); }
  [[nodiscard]] const session_error* cause() const noexcept { return bridge_.cause(); }

private:
  struct outlet {
    bridge::channel* ring;
    stream* to;
    std::size_t usable; ///< The slots that the sender may fill.
    window unacknowledged{};
    std::unique_ptr<callback_timer> stall{}; ///< Since it last could not send.
  };
  struct inlet {
    bridge::channel* ring;
    stream* from;
    window unconsumed{};
    window decoded{};      ///< What the containers of the messages in the ring take.
    byte_buffer backlog{}; ///< What the ring has no room for: a size, a label, a payload.
    std::size_t owed = 0;  ///< Messages that were consumed and not yet credited.
    std::size_t owed_bytes = 0;
    bool finished = false;
  };

  static session& open(const casting& cast, const std::list<stream>& streams, bool spread);
  /// Returns whether the ring is empty.
  bool send_from(outlet& out);
  /// Returns false if the session has been killed.
  bool send_one(outlet& out, std::size_t label);
  [[nodiscard]] std::size_t fewest_slots(const bridge::channel& ring) const noexcept;
  void set_usable(outlet& out, std::size_t slots) noexcept;
  void release_slots(outlet& out, std::size_t last_size);
  void on_stalled(outlet& out);
  /// Counts `size` against the node. Throws `excessive` if it does not fit.
  void charge(window& counted, std::size_t size);
  void receive_into(inlet& in);
  void deliver(inlet& in, std::size_t label, bytes payload);
  void put_off(inlet& in, std::size_t label, bytes payload);
  void deliver_backlog(inlet& in);
  static void give_credit(inlet& in);

  /// These two are for the exception that is being handled.
  void blame_for_sending(const outlet& out, std::size_t label);
  void blame_for_receiving(const inlet& in, std::size_t label);
  void blame_for_surplus(const inlet& in);
  void blame(errc code, std::size_t role, const std::string& what, const std::string& detail = {});

  node_core& core_;
  const manifest& protocol_;
  bool keep_slots_;
  session& opened_;
  bridge bridge_;
  std::vector<outlet> outlets_;
  std::vector<inlet> inlets_;
};

} // namespace colloquy::detail
