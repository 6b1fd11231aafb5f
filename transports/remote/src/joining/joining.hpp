#pragma once

// Joining is a depth-first walk. A party invites, one at a time, each role that its own roles talk
// to and that has not joined; the invited party does the same before it answers. So every session
// of a protocol takes its nodes in the same order, and two sessions never each hold what the other
// waits for. The invitations form a tree. Parties that talk but are not neighbours in it are then
// linked, the earlier dialling the later.

#include "request.hpp"
#include "roster.hpp"

#include <runtime/callback_timer.hpp>

#include <cstdint>
#include <memory>
#include <string>

namespace colloquy::detail {

/// Fills in one party's roster, until it is ready for its session to start.
class joining {
public:
  static void initiate(node_core& core, const std::shared_ptr<request>& wanted);
  /// Why `cast` cannot answer `invite`; empty if it can.
  static std::string objection_to(const connection& from, const invite_frame& invite,
                                  const casting& cast);
  /// Whether an earlier party will link to the one that `cast` makes of a valid `invite`.
  static bool expects_links(const invite_frame& invite, const casting& cast);
  static void accept(node_core& core, const std::shared_ptr<request>& wanted, connection& from,
                     std::uint32_t id, const invite_frame& invite);

  /// The set-up's time starts now. `eager` asks the peers for credit for each message at once.
  joining(node_core& core, party& owner, roster& members, bool eager);

  [[nodiscard]] bool ready() const noexcept { return phase_ == phase::ready; }
  /// The session has started, or was killed.
  void end() noexcept;

  /// Returns false if the link is not for this party.
  bool take_link(connection& from, std::uint32_t id, const link_frame& link);
  /// Invites or links, once the stream's connection has been greeted.
  void ask(stream& to);
  /// Throws `malformed`.
  void on_answer(stream& from, frame_type type, bytes body);
  void on_unreachable(stream& to, const loss& why);

private:
  enum class phase : unsigned char { inviting, linking, ready, over };

  void go_on();
  [[nodiscard]] std::size_t next_to_invite() const;
  void link_descendants();
  void call(stream& to);
  void add_caller(stream::tie kind, std::size_t sender, connection& from, std::uint32_t id,
                  bool eager);
  void on_ready(stream& from, const ready_frame& ready);
  void on_refusal(stream& from, const refuse_frame& refusal);
  void note_status(const stream& to, const std::string& why);
  void set_alarm();
  void on_alarm();
  [[nodiscard]] const std::string& address_of(const stream& to) const;

  node_core& core_;
  party& owner_;
  roster& members_;
  bool eager_;
  phase phase_ = phase::inviting;

  callback_timer alarm_;
  instant give_up_at_;
  duration pause_;
  std::size_t attempts_ = 0;
  std::string status_; ///< Which role is missing, and why.
};

} // namespace colloquy::detail
