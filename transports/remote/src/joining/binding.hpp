#pragma once

// The far end of a peer's dialler: a stream that says once which protocol, plan and party the peer
// means, and on which it then opens the streams of any number of sessions.
//
// With each seat of a `serve`, the peer is told how many more are free. It may then start a session
// without asking. That is a promise, not a reservation: if the seats have gone to others by then,
// the session is turned away unread. The promise is recalled when the seats run out or the node
// drains. Until the peer has confirmed the recall, its early sessions still get any seat that is
// free.

#include "plan.hpp"

#include <accepting/invitation.hpp>
#include <connection/connection.hpp>
#include <frames/joining_frames.hpp>
#include <party/peer_version.hpp>
#include <runtime/callback_timer.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

namespace colloquy::detail {

/// The accepting end of one binding. It owns itself until its stream ends.
class binding final : public promise_of_seats, stream_user {
public:
  static constexpr std::size_t most_on_a_connection = 1024;
  static constexpr std::size_t most_roles_on_a_connection = 16384;
  static constexpr std::size_t most_schema_bytes_on_a_connection = std::size_t{16} << 20U;

  /// Throws `malformed`.
  static void create(node_core& core, connection& from, std::uint32_t stream, bind_frame bound);
  binding(node_core& core, connection& from, std::uint32_t stream, bind_frame bound);

  /// Promises the peer the free seats of `of`, and returns how many sessions it may now start
  /// early.
  [[nodiscard]] std::size_t promise_seats(const std::shared_ptr<acceptor>& of);
  [[nodiscard]] const peer_version& version() const noexcept { return version_; }
  /// Ends the binding, and tells the peer that no `open` which is still unanswered will be read.
  void withdraw();

private:
  class queued_open;

  void on_frame(frame_type type, bytes body) override;
  void on_lost(const connection_loss& why) override;
  void on_recall() override;

  void on_open(const open_frame& open);
  void on_attach(attach_frame attach);
  void on_queue_answer(const open_frame& open, queue_answer answer);
  void wait_for_seat(const open_frame& open);
  /// Chooses the offered versions that suit the peer, and keeps them in `chosen_`. Returns why the
  /// peer is refused, if it need not wait for any.
  [[nodiscard]] std::optional<rejection> choose(const version_offer& offer);
  [[nodiscard]] std::size_t free_seats();
  [[nodiscard]] std::optional<rejection> judge_version(const manifest& own) const;
  void seat_session(const open_frame& open, std::shared_ptr<seat> claimed);
  /// Returns false, and turns `stream` away, if an acceptor with those roles cannot be this
  /// binding's party.
  [[nodiscard]] bool make_plan(std::uint32_t stream, const role_group& locals);
  void refuse(std::uint32_t stream, const rejection& why);
  void decline(std::uint32_t stream, const decline_frame& answer);
  void end_promise();
  void end();

  [[nodiscard]] std::shared_ptr<binding> self() {
    return std::static_pointer_cast<binding>(shared_from_this());
  }

  node_core& core_;
  std::shared_ptr<binding> self_;
  std::shared_ptr<connection> wire_; ///< Until it ends.
  const std::uint32_t stream_;
  const bind_frame bound_;
  const line_key line_;
  choice_ref chosen_; ///< From the last offer.
  const std::string wrong_address_;
  peer_version version_;

  const role_group* judged_ = nullptr; ///< The roles for which `plan_` was made.
  std::shared_ptr<plan> plan_;
  recycled_list<queued_open*> waiting_; ///< Its invitations in the accept queue.
  inviter inviter_;

  std::shared_ptr<acceptor> promised_;
  std::size_t recalls_ = 0;     ///< The recalls that the peer has yet to confirm.
  callback_timer recall_timer_; ///< Ends the promise if the peer never confirms.
};

} // namespace colloquy::detail
