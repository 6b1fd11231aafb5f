#pragma once

// A party is one node's share of one session: its roles, and a stream to each party that they talk
// to. This class is its life once the session runs, up to the close or the kill. A derived class
// does the joining: `joining`, `wire1::joining` or `guest_party`. A party is used only on the
// worker of its core.
//
// Whenever a role or a peer may have done something, `pump` has `traffic` move the messages, and
// then looks whether the session can close. It closes up the tree of parties: each sends `end` when
// its roles have ended, and `done` to its parent when its whole subtree has; the first party then
// sends `closed`.
//
// `closed` and `kill` are flooded: whoever first hears one passes it on to all its other streams.
// Each therefore precedes the hang-up that depends on it. But a node that stops may close a
// connection on one worker before a party on another has killed, so it withdraws its bindings
// first, which tells the peer why.

#include "requester.hpp"
#include "role_group.hpp"
#include "session_context.hpp"
#include "stream.hpp"

#include <colloquy/support/linked_list.hpp>
#include <colloquy/tcp/config.hpp>
#include <crashes/survivor.hpp>
#include <flow/traffic.hpp>
#include <runtime/callback_timer.hpp>
#include <runtime/recycling.hpp>

#include <memory>
#include <optional>
#include <string>

namespace colloquy::detail {

[[nodiscard]] std::uint64_t in_microseconds(duration span);

/// One node's share of one session. It owns itself from `enlist` until a job after its end.
class party : public list_link, public std::enable_shared_from_this<party> {
public:
  party(const party&) = delete;
  party& operator=(const party&) = delete;

  [[nodiscard]] node_core& core() const noexcept { return core_; }

  [[nodiscard]] const std::shared_ptr<const terms>& session_terms() const noexcept {
    return terms_;
  }

  // For its streams.

  virtual void on_connected(stream& /*to*/) {}
  void on_frame(stream& from, frame_type type, bytes body);
  virtual void on_lost(stream& to, const connection_loss& why);
  bool send_fragment(stream& to, std::size_t size);
  /// Moves the messages that can be moved, and goes as far towards the close as that allows.
  void pump();

  /// These kill the session here and everywhere, unless it has ended.
  void kill(const session_error& why);
  void blame(errc code, std::size_t role, const std::string& what_it_did);

  /// These fail this party's own roles. That kills the session, unless all those roles may crash:
  /// then they crash, and the other parties go on.
  void fail_own(const session_error& why);
  void blame_self(errc code, const std::string& what_it_did);
  void on_node_stopping();
  /// As `on_node_stopping`, but if its roles crash, the party stays until what they have sent is on
  /// its way.
  void prepare_for_stop();

protected:
  party(node_core& core, std::shared_ptr<requester> wanted, role_group& locals);
  ~party() = default;

  /// Handles any frame that is not a running session's. May throw `malformed`.
  virtual void on_joining_frame(stream& from, frame_type type, bytes body) = 0;
  /// The peer, or the way to it, has failed. That kills the session, unless roles may crash. With
  /// `dismissed`, the peer may well have gone on without this party.
  virtual void on_failed(stream& peer, const session_error& why, bool dismissed);
  /// Called by `pump` before it goes towards the close, and only if roles may crash.
  virtual void on_pumped() {}
  /// Called before the streams that are still open are sent `last`, which is `kill` or `resign`.
  virtual void on_killing(const session_error& /*cause*/, frame_type /*last*/) {}
  /// Called when the party is over, and its streams have been closed.
  virtual void on_retired() = 0;

  /// Adds the party to its core, once its first streams exist. Returns false if its requester has
  /// been withdrawn, which kills the party.
  [[nodiscard]] bool enlist();
  /// Makes the session and its `traffic`; the caller then calls `hand_over` and `pump`. Returns
  /// false if that has killed the party. `starter` is a role of the party that started the session.
  [[nodiscard]] bool open_session(std::size_t starter, bool arbitrates = false);
  /// Fails the peer, as `on_failed` does. `what_it_did` follows the name of the peer's first role.
  void blame_peer(errc code, stream& peer, const std::string& what_it_did);
  [[nodiscard]] session_error fault_of(errc code, std::size_t role,
                                       const std::string& what_it_did) const;
  /// Gives the session to the requester, unless that has it, and notes who its peers are by now.
  void hand_over();
  /// For the first party: makes the terms from what its requester asks for.
  void set_own_terms();
  /// The terms that its invitations are to carry.
  [[nodiscard]] std::optional<terms> terms_to_send() const;
  [[nodiscard]] bool impatient() const noexcept { return terms_ && terms_->impatient; }
  /// Kills the party. A requester that has no session yet gets `wrong`.
  void fail_for(const tcp::config_error& wrong);
  /// Fails the party's own roles, because `times` the time for set-up has passed. `status` says who
  /// is missing.
  void time_out(const std::string& status, int times = 1);
  /// Ends the party, and tells no peer.
  void retire();
  [[noreturn]] static void throw_out_of_order(frame_type type);

  [[nodiscard]] bool running() const noexcept { return phase_ != phase::joining && !over(); }
  [[nodiscard]] bool over() const noexcept { return phase_ == phase::over; }
  [[nodiscard]] bool is_root() const noexcept {
    return streams_.empty() || streams_.front()->kind != stream::relation::parent;
  }
  [[nodiscard]] const manifest& protocol() const noexcept { return locals_.protocol; }
  [[nodiscard]] const std::string& name_of(const stream& peer) const {
    return protocol().roles[peer.roles.front()];
  }

  node_core& core_;
  role_group& locals_;
  std::shared_ptr<requester> requester_; ///< Until it has the session.
  const bool eager_;                     ///< This party wants credit for each message at once.
  recycled_vector<stream*> streams_;     ///< The parent's comes first.
  std::optional<traffic> traffic_;
  std::unique_ptr<survivor> survivor_; ///< With `traffic_`, if roles may crash.
  std::shared_ptr<const terms> terms_; ///< Null if there are none.

private:
  friend survivor;

  enum class phase : unsigned char { joining, running, ended, done, over };

  void on_control(stream& from, frame_type type, bytes body);
  /// Sets a timer for the deadline in the terms. Returns that deadline, or `end_of_time`.
  instant keep_callers_deadline(std::size_t starter);
  /// As `fail_own`, but its roles throw the code of `why`.
  void withdraw_from(const session_error& why);
  /// Ends the party, and tells its peers so with a frame of that `type`. They get the same cause,
  /// unless `to_peers` is given.
  void end_early(const session_error& why, frame_type type, const session_error* to_peers);
  [[nodiscard]] kill_frame kill_frame_for(const session_error& cause) const;
  /// Crashes the party's roles. Returns false, and does nothing, unless the session runs and all of
  /// those roles may crash.
  bool crash_roles(const session_error& why);
  [[nodiscard]] session_error node_stopped() const;
  void pump_with_crashes(bool locals_ended);
  void note_roles_ended();
  void advance_close();
  /// Closes the session, and floods `closed` unless that is the arbiter's job.
  void finish(const stream* heard_from);
  void count_end(std::error_code why) noexcept;
  /// What every end has in common: closes the streams, and leaves the core's list.
  void leave();
  /// Destroys what a closed session has left, from an idle job.
  void tidy_up() noexcept;

  phase phase_ = phase::joining;
  std::shared_ptr<party> self_;
  job tidying_;
  instant started_at_{};
  session_context* context_ = nullptr; ///< Made with `traffic_`; the session owns it.
  callback_timer callers_deadline_;
  placement placed_; ///< Until the roles have ended.
};

} // namespace colloquy::detail
