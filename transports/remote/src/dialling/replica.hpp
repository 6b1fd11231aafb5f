#pragma once

// One binding to one replica of a role, and how that has fared.
//
// After a failure a replica backs off, for twice as long each time, until it has seated a session.
// One that is *retired* never dials again: its node drains or has refused, its address is no longer
// listed, or it is a further connection in search of one node. It lasts for as long as sessions use
// it.
//
// Its *window* limits the invitations that await an answer. That shrinks to one after a failure,
// and grows by one with each session that is seated.

#include "call.hpp"

#include <connection/connection.hpp>
#include <node/world.hpp>
#include <runtime/callback_timer.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace colloquy::detail {

class replica_set;

/// The dialling end of a binding.
class replica final : stream_user {
public:
  /// The most invitations that await their answer.
  static constexpr std::size_t widest_window = 1024;

  replica(replica_set& of, destination at);
  replica(const replica&) = delete;
  replica& operator=(const replica&) = delete;
  ~replica() { release(); }

  // For its set.

  /// Dials, unless it has a connection, backs off, or is retired.
  void wake();
  /// Retires, and dials a connection of its own.
  void dial_apart();
  void retire() noexcept;
  /// Retires, and has its connection end once nobody uses that.
  void give_up();
  /// Also ends its back-off.
  void clear_failures() noexcept;
  /// Dials now, if it is backing off for lack of a connection. Returns whether it has dialled.
  bool skip_back_off();
  /// Ends its binding.
  void release();

  [[nodiscard]] bool retired() const noexcept { return retired_; }
  /// Whether an invitation may be sent.
  [[nodiscard]] bool ready() const noexcept {
    return stage_ != stage::unbound && !backing_off_ && !retired_ && wire_->greeted();
  }
  /// Whether the peer is known to have the binding, and so withdraws it if it leaves.
  [[nodiscard]] bool confirmed() const noexcept {
    return stage_ == stage::confirmed && wire_->greeted();
  }
  /// Whether it has a connection, or has dialled for one.
  [[nodiscard]] bool attached() const noexcept { return wire_ != nullptr; }
  /// Whether its last attempt has failed. To lose a connection that had worked is not that.
  [[nodiscard]] bool failed() const noexcept { return failed_; }
  /// Whether the last attempt failed only after a long wait, so that no call should wait for the
  /// next to fail too.
  [[nodiscard]] bool silent() const noexcept { return silent_; }
  /// What went wrong with the last attempt; empty if nothing did.
  [[nodiscard]] const std::string& trouble() const noexcept { return trouble_; }
  /// Set during a back-off, if trying again would not help.
  [[nodiscard]] const std::optional<dial_failure>& refusal() const noexcept { return refusal_; }

  // Calls.

  /// How many sessions use it.
  [[nodiscard]] std::size_t load() const noexcept { return load_; }
  [[nodiscard]] std::size_t unanswered() const noexcept { return unanswered_; }
  [[nodiscard]] bool has_room() const noexcept { return unanswered_ < window_; }
  [[nodiscard]] std::size_t room() const noexcept { return has_room() ? window_ - unanswered_ : 0; }
  /// How many of the unanswered calls wait for a seat.
  [[nodiscard]] std::size_t queued() const noexcept { return queued_; }
  /// One of those calls; 0 is the oldest.
  [[nodiscard]] call& queued_call(std::size_t index) noexcept;
  /// Only while it is `ready`. Does nothing if the last such question is unanswered.
  void ask_for_vacancies();
  /// Gives `next` its turn.
  void invite(call& next);
  /// The call has opened a link here, and is to be told if the peer leaves.
  void keep_informed(call& linked) noexcept;
  /// Removes the call from whichever list it is in, and from its replica's counts.
  static void detach(call& asking) noexcept;

  // What the answers to a call say.

  void on_seated(call& answered, std::size_t seats);
  void on_queued(call& asking, bool waits) noexcept;
  void on_no_room(bool early) noexcept;
  void on_not_now(std::string reason);
  void on_refused(const std::string& reason);

  /// Only while it is `attached`.
  [[nodiscard]] connection& wire() const noexcept { return *wire_; }
  template <frame_body Frame> void send(frame_type type, const Frame& frame) {
    wire_->send(type, stream_, frame);
  }

  const destination where;
  bool full = false; ///< It had no free seat, when last heard from.

private:
  enum class stage : unsigned char { unbound, asked, confirmed };
  /// What would show that a replica which was logged as down is back.
  enum class recovery_sign : unsigned char { none, binding, seat };

  void on_connected() override;
  void on_draining() override;
  void on_frame(frame_type type, bytes body) override;
  void on_lost(const connection_loss& why) override;

  void attach(std::shared_ptr<connection> to);
  void bind();
  void unbind();
  void on_withdrawn();
  /// Backs off. `was_working` says that the replica may well work again at once.
  void on_trouble(std::string reason, bool was_working);
  /// Backs off for longer, because trying again soon would not help.
  void refuse(dial_failure why, std::string reason, recovery_sign back);
  /// Retires, and yields the one that takes its place.
  replica& successor();
  void back_off(duration longest);
  void note_up();

  replica_set& set_;
  std::shared_ptr<connection> wire_;
  std::uint32_t stream_ = 0;
  stage stage_ = stage::unbound;
  bool retired_ = false;

  linked_list<call> links_;
  linked_list<call> sent_;
  std::size_t unanswered_ = 0; ///< The length of `sent_`.
  std::size_t queued_ = 0;
  bool asked_for_vacancies_ = false;
  std::size_t load_ = 0;
  std::size_t window_ = widest_window;
  std::size_t seats_ = 0; ///< Promised by the last answer.

  std::string trouble_;
  std::optional<dial_failure> refusal_;
  bool failed_ = false;
  bool silent_ = false;
  instant attached_at_{};
  bool was_up_ = false;
  recovery_sign awaited_ = recovery_sign::none;
  callback_timer retry_;
  bool backing_off_ = false;
  duration back_off_{};
};

} // namespace colloquy::detail
