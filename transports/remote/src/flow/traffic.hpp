#pragma once

// Moves one party's messages between the rings of its session and its streams.
//
// Each channel has a window, in bytes, that the receiving node sets. A message counts against it
// until the receiving role has taken it and credit for it has come back. So a slow role never stops
// its node from reading, and what is buffered is bounded. With an explicit capacity the sender also
// keeps each message's slot until its credit comes, and so waits as it would in one process.

#include "encoded_queue.hpp"
#include "long_message.hpp"
#include "window.hpp"

#include <colloquy/remote/casting.hpp>
#include <party/stream.hpp>
#include <party/troupe.hpp>
#include <runtime/callback_timer.hpp>
#include <runtime/recycling.hpp>
#include <session/bridge.hpp>

#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>

namespace colloquy::detail {

class node_core;

class traffic {
public:
  /// Opens the session. `elsewhere` says that its roles will run on another worker. Throws
  /// `std::invalid_argument` if the options do not suit it, and `malformed` if a role that the
  /// local ones talk to has no stream.
  traffic(node_core& core, const casting& cast, troupe& locals, std::span<stream* const> streams,
          std::function<void()> on_change, bool elsewhere);
  traffic(const traffic&) = delete;
  traffic& operator=(const traffic&) = delete;
  ~traffic();

  /// Whoever takes the local roles' endpoints takes their references.
  [[nodiscard]] session& opened() const noexcept { return opened_; }

  /// These throw `malformed`.
  void on_data(const stream& from, bytes body);
  void on_fragment(const stream& from, bytes body);
  void on_credit(const stream& from, const credit_frame& credit);

  /// Moves all that can be moved. Returns whether the local roles have ended and all that they sent
  /// is on its way.
  bool exchange();
  /// Has `on_change` called soon.
  void stir() noexcept { bridge_.stir(); }
  /// As `stream_user::on_turn`.
  bool send_fragment(stream& to, std::size_t size);

  /// What was sent while the stream was unconfirmed has been taken, or else is to be sent again.
  void forget_sent(const stream& to) noexcept;
  void rewind(stream& to) noexcept;

  void close() noexcept { bridge_.close(); }
  void kill(const session_error& why) noexcept { bridge_.kill(why); }
  [[nodiscard]] const session_error* cause() const noexcept { return bridge_.cause(); }

private:
  struct outlet {
    bridge::channel* ring;
    stream* to;
    std::size_t usable; ///< The slots that the sender may fill.
    window unacknowledged{};
    encoded_queue encoded{};
    bool fragmenting = false;                ///< The stream's turns are for its first message.
    std::unique_ptr<callback_timer> stall{}; ///< Since it last could not send.
  };

  /// A long message that has begun to arrive.
  struct unfinished {
    unfinished(std::unique_ptr<long_message> begun, conduit& on, node_core& core);
    unfinished(const unfinished&) = delete;
    unfinished& operator=(const unfinished&) = delete;
    ~unfinished();

    std::unique_ptr<long_message> message;
    std::shared_ptr<conduit> via;
    node_core& node;
    std::size_t allowed = 0; ///< Its share of the connection's allowance.
    std::size_t charged = 0; ///< Or else of the node's budget.
  };

  struct inlet {
    bridge::channel* ring;
    stream* from;
    window unconsumed{};
    window decoded{};      ///< What the containers of the messages in the ring take.
    byte_buffer backlog{}; ///< What the ring has no room for: a size, a label, a payload.
    recycled_list<std::unique_ptr<long_message>> long_backlog{}; ///< For its sizes of `set_aside`.
    std::unique_ptr<unfinished> arriving{};
    std::size_t owed = 0; ///< Messages that were consumed and not yet credited.
    std::size_t owed_bytes = 0;
    bool finished = false;
  };

  static session& open(const casting& cast, const troupe& locals, std::span<stream* const> streams,
                       bool elsewhere);

  // sending.cpp

  [[nodiscard]] std::size_t first_slots(const bridge::channel& ring) const noexcept;
  /// Returns whether nothing is left to send.
  bool send_from(outlet& out);
  /// Whether a message may begin now. If not, a reason to try again will come.
  bool may_send(outlet& out, bool has_room);
  void send_from_ring(outlet& out, std::size_t label, bool has_room);
  void send_encoded(outlet& out);
  void on_encoded_sent(outlet& out, const encoded_queue::message& sent);
  void free_slot(outlet& out, std::size_t label, std::size_t size);
  [[nodiscard]] std::size_t fewest_slots(const bridge::channel& ring) const noexcept;
  void set_usable(outlet& out, std::size_t slots) noexcept;
  void on_stalled(outlet& out);
  /// For the exception that is being handled, as is `blame_for_receiving`.
  void blame_for_sending(const outlet& out, std::size_t label);

  // receiving.cpp

  /// Reads the header of a message. Its label stays the sender's until it is delivered.
  inlet& inlet_for(const stream& from, bytes& body, std::size_t& label);
  void require_credit(const inlet& in) const;
  /// Counts `size` against the node. Throws `excessive` if it does not fit.
  void charge(window& counted, std::size_t size);
  void receive_into(inlet& in);
  template <std::invocable<decoder&, std::size_t, std::size_t> Load>
  void deliver(inlet& in, std::size_t label, Load load);
  void deliver(inlet& in, std::size_t label, bytes payload);
  void deliver(inlet& in, long_message& whole);
  /// The message that has been loaded.
  void deliver_foreign(inlet& in, std::size_t sent);
  void put_off(inlet& in, std::size_t label, std::size_t size, bytes payload);
  void deliver_backlog(inlet& in);
  static void give_credit(inlet& in);
  void blame_for_receiving(const inlet& in, std::size_t label);
  void receive_all(bool locals_ended);

  void blame(errc code, std::size_t role, const std::string& what, const std::string& detail = {});

  node_core& core_;
  troupe& locals_;
  const manifest& protocol_;
  bool keep_slots_;
  bool elsewhere_;
  session& opened_;
  bridge bridge_;
  recycled_vector<outlet> outlets_;
  recycled_vector<outlet*> line_; ///< The same, in the order in which they are offered room.
  recycled_vector<inlet> inlets_;
};

} // namespace colloquy::detail
