#pragma once

// Moves one party's messages between the rings of its session and its streams.
//
// Each channel has a window, in bytes, that the receiving node sets. A message counts against it
// until the receiving role has taken it and credit for it has come back. So a slow role never stops
// its node from reading, and what is buffered is bounded. With an explicit capacity the sender also
// keeps each message's slot until its credit comes, and so waits as it would in one process.

#include "count_table.hpp"
#include "encoded_queue.hpp"
#include "long_message.hpp"
#include "window.hpp"

#include <colloquy/remote/casting.hpp>
#include <frames/crash_frames.hpp>
#include <party/role_group.hpp>
#include <party/stream.hpp>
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

/// The flow of one party's messages. It has an `outlet` for each channel to a remote role, and an
/// `inlet` for each channel from one.
class traffic {
public:
  /// Opens the session. `elsewhere` says that its roles will run on another worker. Throws
  /// `std::invalid_argument` if the options do not suit it, and `malformed` if a role that the
  /// local ones talk to has no stream.
  traffic(node_core& core, const casting& cast, role_group& locals,
          std::span<stream* const> streams, std::function<void()> on_change, bool elsewhere);
  traffic(const traffic&) = delete;
  traffic& operator=(const traffic&) = delete;
  ~traffic();

  /// Whoever makes the local roles' endpoints owns the session's references for them.
  [[nodiscard]] session& opened() const noexcept { return opened_; }

  /// These throw `malformed`.
  void on_data(const stream& from, bytes body);
  void on_fragment(const stream& from, bytes body);
  void on_credit(const stream& from, const credit_frame& credit);

  /// Moves all that can be moved. Returns whether the local roles have ended and all that they sent
  /// is on its way.
  bool exchange();
  /// Has `on_change` called soon.
  void notify_soon() noexcept { bridge_.notify_soon(); }
  /// As `stream_user::on_turn`.
  bool send_fragment(stream& to, std::size_t size);

  /// The peer has accepted what was sent while the stream was unconfirmed; or, with `rewind`, that
  /// is to be sent again.
  void forget_sent(const stream& to) noexcept;
  void rewind(stream& to) noexcept;

  void close() noexcept { bridge_.close(); }
  void kill(const session_error& why) noexcept { opened_.kill(why); }
  [[nodiscard]] const session_error* cause() const noexcept { return opened_.cause(); }

  // fencing.cpp: for a session with roles that may crash.

  /// Throws `malformed`.
  void on_stamp(const stream& from, const stamp_frame& stamp);
  /// Whatever arrives from `roles` from now on is not delivered before the verdict.
  void fence(std::span<const std::size_t> roles);
  /// What the messages that have been let through show to have been sent; and `with_own`, what the
  /// marked roles here have sent.
  [[nodiscard]] message_counts known_sent(bool with_own) const;
  /// Of the messages from `roles`, just those in `cut` are to be delivered, and then the crash.
  void cut_off(std::span<const std::size_t> roles, const count_table& cut);
  /// Whether each message of a marked role here has left its ring, or never will. A role that is
  /// stopped counts as having ended, though its last send may still be under way on another thread.
  [[nodiscard]] bool has_drained_rings() const;
  /// Reveals the crashes that are due, and fails for a message that is due and cannot come.
  void settle_crashes();
  /// Whether nothing is left to go over the stream, in either direction, because its roles have
  /// been cut off.
  [[nodiscard]] bool is_done_with(const stream& peer) const noexcept;

private:
  static constexpr std::uint64_t any_number = UINT64_MAX;

  /// What an outlet counts if its channel has a marked role at either end.
  struct outlet_fence {
    std::uint64_t taken = 0; ///< The messages taken from the ring.
    /// The messages before the first that cannot be encoded, or was never sent.
    std::uint64_t sendable = any_number;
    /// The messages that the verdict on the sender asks for.
    std::uint64_t wanted = any_number;
    count_table told; ///< What this channel's stamps have said.
  };

  /// The same for an inlet.
  struct inlet_fence {
    std::uint64_t arrived = 0;
    std::uint64_t delivered = 0;
    /// How many may be delivered: those that had arrived at the fence, and later those of the
    /// verdict.
    std::uint64_t allowed = any_number;
    bool judged = false;
    bool shut = false; ///< Nothing more is delivered.
    bool revealed = false;
    message_counts stamp; ///< Of the next message.
  };

  /// A channel from a local role to a remote one.
  struct outlet {
    bridge::channel* ring;
    stream* to;
    std::size_t usable; ///< The slots that the sender may fill.
    window unacknowledged{};
    encoded_queue encoded{};
    bool fragmenting = false; ///< The stream's turns are for its first message.
    /// Runs while it cannot send; see `on_stalled`.
    std::unique_ptr<callback_timer> stall{};
    std::unique_ptr<outlet_fence> fence{};
  };

  /// A long message that has begun to arrive.
  struct unfinished {
    unfinished(std::unique_ptr<long_message> begun, multiplexer& on, node_core& core);
    unfinished(const unfinished&) = delete;
    unfinished& operator=(const unfinished&) = delete;
    ~unfinished();

    std::unique_ptr<long_message> message;
    std::shared_ptr<multiplexer> via;
    node_core& node;
    std::size_t allowed = 0; ///< Its share of the connection's allowance.
    std::size_t charged = 0; ///< Or else its share of the node's budget.
  };

  /// A channel from a remote role to a local one.
  struct inlet {
    bridge::channel* ring;
    stream* from;
    window unconsumed{};
    window decoded{};      ///< The memory of the containers of the messages in the ring.
    byte_buffer backlog{}; ///< What the ring has no room for: a size, a label, a payload.
    /// The long messages of the backlog.
    recycled_list<std::unique_ptr<long_message>> long_backlog{};
    std::unique_ptr<unfinished> arriving{};
    std::size_t owed = 0; ///< Messages that were consumed and not yet credited.
    std::size_t owed_bytes = 0;
    bool finished = false;
    std::unique_ptr<inlet_fence> fence{};
  };

  static session& open(const casting& cast, const role_group& locals,
                       std::span<stream* const> streams, bool elsewhere);

  // sending.cpp

  [[nodiscard]] std::size_t first_slots(const bridge::channel& ring) const noexcept;
  /// Returns whether nothing is left to send.
  bool send_from(outlet& out);
  /// Whether a message may begin now. If not, a reason to try again will come.
  bool may_send(outlet& out, bool has_room);
  void send_from_ring(outlet& out, std::size_t label, bool has_room);
  void send_encoded(outlet& out);
  /// Returns whether more of that message is left.
  bool send_next_fragment(outlet& out, std::size_t size);
  void on_encoded_sent(outlet& out, const encoded_queue::message& sent);
  void free_slot(outlet& out, std::size_t label, std::size_t size);
  [[nodiscard]] std::size_t fewest_slots(const bridge::channel& ring) const noexcept;
  void set_usable(outlet& out, std::size_t slots) noexcept;
  void on_stalled(outlet& out);
  /// Refuses the message for the exception that is being handled, as does `blame_for_receiving`.
  void blame_for_sending(outlet& out, std::size_t label);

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
  /// Delivers the loaded message of another version, whose label there is `sent`.
  void deliver_foreign(inlet& in, std::size_t sent);
  void put_off(inlet& in, std::size_t label, std::size_t size, bytes payload);
  void deliver_backlog(inlet& in);
  static void give_credit(inlet& in);
  void blame_for_receiving(inlet& in, std::size_t label);
  void receive_all(bool locals_ended);

  /// A message that came through `in` breaks the rules.
  void refuse(inlet& in, const session_error& why);
  /// The same for the one that `out` has just taken.
  void refuse(outlet& out, const session_error& why);

  // fencing.cpp
  void add_fences();
  /// Whether `from` sends to no other role than `to`.
  [[nodiscard]] bool is_only_channel(std::size_t from, std::size_t to) const noexcept;
  [[nodiscard]] const outlet& outlet_of(const message_count& own) const noexcept;
  [[nodiscard]] crash_table& crashes() const noexcept { return *opened_.crashes(); }
  /// Whether the channel has nothing more to carry, whatever its ring holds.
  [[nodiscard]] bool is_shut(const outlet& out) const noexcept;
  [[nodiscard]] bool is_shut(const inlet& in) const noexcept;
  [[nodiscard]] bool may_deliver(const inlet& in) const noexcept {
    return (!in.fence || (in.fence->delivered < in.fence->allowed && !is_shut(in))) &&
           bridge::has_room(*in.ring);
  }
  /// Counts the message that has just been taken from the ring, and sends its stamp if that has
  /// news.
  void send_stamp(outlet& out);
  /// Called after a whole message has been delivered or put off.
  void count_arrival(inlet& in);
  void settle(inlet& in);

  [[nodiscard]] session_error fault_of(errc code, std::size_t role, const std::string& what,
                                       const std::string& detail = {}) const;

  node_core& core_;
  role_group& locals_;
  const manifest& protocol_;
  bool keep_slots_;
  bool elsewhere_;
  session& opened_;
  bridge bridge_;
  recycled_vector<outlet> outlets_;
  /// The outlets, in the order in which they are offered room.
  recycled_vector<outlet*> send_order_;
  recycled_vector<inlet> inlets_;
  /// What the stamps of the messages that have been let through have said.
  count_table stamped_;
};

} // namespace colloquy::detail
