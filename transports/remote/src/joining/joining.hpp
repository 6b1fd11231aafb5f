#pragma once

// How a party joins in wire version 2.
//
// A party invites all its children at once, and each does the same before it answers `seated`. When
// the first party has had every answer it sends `begin`, which is flooded, and the links are
// opened.
//
// Seats. Two sessions must not each have a seat that the other waits for. So as soon as a child
// says that it, or a party below it, has to wait, the children after it are withdrawn until it is
// seated. A session that waits then has only seats that come earlier in the tree, which all the
// sessions of a plan share.
//
// The plan. The first party cannot know which roles other nodes play together. It guesses, and a
// node that plays other roles than it was invited to makes it start again. Until a plan has worked
// the children are invited one at a time, so that nobody fails for lack of an address that a better
// plan would not need.
//
// Early sessions. With a promised seat, the first of two parties begins without waiting, and keeps
// what it sends until the answer. If the answer says that nothing was read, the party invites its
// peer in the usual way and sends it all again. If the connection is lost first, nobody knows what
// was read, so the session is killed.
//
// A party that *dissolves* withdraws its invitations and ends without killing anything, so that its
// requester or its seat can serve another attempt.

#include "plan.hpp"

#include <party/mix_table.hpp>
#include <party/party.hpp>
#include <party/request.hpp>
#include <runtime/callback_timer.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::detail {

class binding;
class acceptor;
class seat;

/// A party that joins in wire version 2.
class joining final : public party {
public:
  /// The invitation that a party accepts.
  struct arrival {
    std::shared_ptr<binding> through;
    multiplexer& from;
    const open_frame& open;
    std::shared_ptr<void> listening_lease; ///< If another party will link to it.
  };
  /// What one `connect` keeps from one plan to the next.
  struct attempt {
    instant give_up_at = end_of_time; ///< Set when it first has to wait.
    std::size_t regroupings = 0;
  };

  /// A guest that has come to the node that is to host its session.
  struct guest_stream {
    role_set roles;
    std::shared_ptr<multiplexer> via; ///< Null for one that may crash, and has not come.
    std::uint32_t id;
    bool differs; ///< It has another version than the host.
  };
  /// What a guest knows when it is summoned.
  struct summons {
    multiplexer& from;
    std::uint32_t stream;
    const summon_frame& frame;
    schema_ref schema; ///< The first party's, unless it is this node's.
    instant give_up_at;
  };

  /// Starts a session, as its first party.
  static void initiate(node_core& core, std::shared_ptr<requester> wanted, attempt tried);
  /// Joins a session to which this node is invited, and for which it has a seat.
  static void accept(node_core& core, std::shared_ptr<seat> claimed, role_group& locals,
                     std::shared_ptr<plan> agreed, arrival invited);
  /// Starts a session for guests that have met.
  static void host(node_core& core, std::shared_ptr<seat> claimed, std::vector<guest_stream> guests,
                   std::string key);
  /// Joins such a session as a guest. `come_again` is called if the party dissolves.
  static void accept_summons(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
                             std::shared_ptr<plan> agreed, const summons& told,
                             std::function<void()> come_again);
  /// Gives the stream to the party that it is for, or declines it.
  static void link(node_core& core, multiplexer& from, std::size_t sender,
                   const attach_frame& attach);

  joining(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
          std::shared_ptr<plan> agreed, const session_id& id, bool careful);

private:
  /// The stream to one neighbour in the plan, and how far the call has got if this party dials it.
  struct peer_stream final : stream, call {
    enum class stage : unsigned char { idle, calling, reached };

    peer_stream(joining& of, const plan::neighbour& other);

    bool on_turn_to_call(bool promised) override;
    void on_blocked() override;
    void on_peer_leaving() override;
    void on_called_back() override;
    void on_dial_failure(const dial_failure& why) override;

    /// The text that follows the role's name in an error. Only once the call has had its turn.
    [[nodiscard]] std::string could_not_join(const std::string& why) const;

    [[nodiscard]] bool is_guest() const noexcept {
      return kind == relation::child && dialler == nullptr;
    }

    joining& joiner;
    const std::size_t peer;         ///< An index into the plan's parties.
    detail::dialler* const dialler; ///< Null if the peer dials, or is a guest.
    stage progress = stage::idle;
    bool blocked = false; ///< The child, or a party below it, has to wait.
    bool differs = false; ///< A guest has another version.
    std::string status;   ///< From the child's last `queued`.
    instant called_at{};  ///< When a child's turn last came, if roles may crash.
    std::vector<ticket> tickets;
    std::unique_ptr<dial_failure> failure;
    std::unique_ptr<session_error> absence; ///< Why the session begins without this child.
  };

  // inviting.cpp: up to `seated`.

  /// Makes the calls that are due, withdraws those that must wait, and goes on if all have ended.
  void review();
  void review_soon();
  /// These return whether all the children are seated, and whether all the links can be opened.
  bool review_children();
  bool review_links();
  /// Sends `open`, and starts early if it may. Returns false if the party has died instead.
  bool call_child(peer_stream& child, bool promised);
  void withdraw(peer_stream& child);
  void on_seated(peer_stream& child, seated_frame seated);
  void on_queued(peer_stream& child, const queued_frame& told);
  void on_declined(peer_stream& child, const decline_frame& refusal);
  /// Closes the stream of an invitation that is to be sent again, and rewinds what an early session
  /// has sent on it.
  void reset_call(peer_stream& child);
  /// Acts on the stream's `dial_failure`.
  void fail_at(peer_stream& dialled);

  // replanning.cpp

  void change_plan(peer_stream& asked, const decline_frame& why);
  void start_again();
  /// Only for the first party.
  [[nodiscard]] plan_cache& own_plan_cache() const;

  // absences.cpp: if roles may crash.

  [[nodiscard]] bool arbitrates() const noexcept { return plan_->arbiter == plan_->self; }
  /// Whether the children after this one, which is not seated, must wait for it.
  [[nodiscard]] bool blocks_later_children(const peer_stream& child) const noexcept;
  /// The time for set-up has passed. Returns false if that fails this party.
  [[nodiscard]] bool go_on_without_the_missing();
  void begin_without(peer_stream& child, const session_error& why);
  void ask_to_begin(std::vector<ticket> tickets);
  void await_begin();
  void report_absences();
  /// The guest had not answered its `summon`.
  void on_guest_lost(peer_stream& guest);
  static void stop_awaiting(peer_stream& link);
  void on_failed(stream& peer, const session_error& why, bool dismissed) override;
  void on_pumped() override;

  // summoning.cpp

  void summon(peer_stream& guest);

  // waiting_time.cpp

  [[nodiscard]] const peer_stream* first_missing() const noexcept;
  [[nodiscard]] std::string status() const;
  [[nodiscard]] std::string status_of(const peer_stream& missing) const;
  /// Sends the parent `queued`, if the status has changed and this party is blocked or `overdue`.
  void report_status(bool overdue);
  void set_alarm();
  void cancel_alarm() noexcept;
  /// The next `set_alarm` allows the whole time again.
  void restart_alarm() noexcept;

  // party_versions.cpp

  /// Notes the versions of `top` and the parties below it, as `from` has listed them. Throws
  /// `malformed`.
  void note_schemas(const multiplexer& from, std::size_t top, const party_schemas& listed);
  void note_schema(std::size_t index, schema_ref wire_schema);
  /// Lists the versions of `top` and the parties below it, for the next frame to `to`, and
  /// describes those that are new there.
  [[nodiscard]] party_schemas schemas_for(multiplexer& to, std::uint32_t stream,
                                          std::size_t top) const;
  /// Gives each stream the translation of its peer's messages. Returns false if the versions do not
  /// work together, which kills the party.
  [[nodiscard]] bool agree_on_versions();

  // beginning.cpp: from the last `seated` until the session runs.

  void on_all_seated();
  void say_seated(std::vector<ticket> tickets);
  void begin(std::vector<ticket> tickets, const stream* heard_from);
  /// Opens the links that can be opened now, and starts the roles if that is all of them.
  void open_links();
  void open_link(peer_stream& to);
  void start_roles_if_linked();
  bool adopt_link(multiplexer& from, std::size_t sender, const attach_frame& attach);
  void on_link_declined(peer_stream& link, const decline_frame& refusal);

  // joining.cpp

  void dissolve();
  void on_joining_frame(stream& from, frame_type type, bytes body) override;
  void on_lost(stream& to, const connection_loss& why) override;
  void on_killing(const session_error& cause, frame_type last) override;
  void on_retired() override;

  const std::shared_ptr<plan> plan_;
  const session_id id_;
  const bool careful_;
  recycled_list<peer_stream> peer_streams_;
  bool complete_ = false; ///< All its children are seated, and it has said so or begun.
  bool review_due_ = false;
  std::vector<ticket> tickets_; ///< All the session's, once it has begun.

  /// By party; null for the node's own version. Empty until another is known.
  std::vector<schema_ref> schemas_;
  std::shared_ptr<const version_mix> mix_;

  attempt tried_;
  callback_timer alarm_;
  bool alarm_set_ = false;
  /// By how much `tried_.give_up_at` was last put off. It is not part of `tried_`, because a new
  /// plan gives every party its overtime anew.
  std::optional<duration> overtime_;

  // Of a party that was invited.

  /// This and `acceptor_` are kept until the party has answered.
  std::shared_ptr<binding> through_;
  std::shared_ptr<acceptor> acceptor_;
  std::function<void()> come_again_;      ///< Of a guest.
  queued_frame reported_{};               ///< The last that was sent to the parent.
  std::uint64_t ticket_ = 0;              ///< If any party links to it.
  std::shared_ptr<void> listening_lease_; ///< Until all those links have arrived.
};

} // namespace colloquy::detail
