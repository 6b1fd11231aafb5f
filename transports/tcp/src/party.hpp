#pragma once

// A party is one node's share of one session: its roles, and a stream to each party that they talk
// to.
//
// Joining is a depth-first walk. A party invites, one at a time, each role that its own roles talk
// to and that has not joined; the invited party does the same before it answers. So every session
// of a protocol takes its nodes in the same order, and two sessions never each hold what the other
// waits for. The invitations form a tree. Parties that talk but are not neighbours in it are then
// linked, the earlier dialling the later.
//
// `start`, `closed` and `kill` are flooded: whoever first hears one passes it on to all its other
// streams. Each therefore precedes, on every stream, the data or the hang-up that depends on it.

#include "connection.hpp"
#include "request.hpp"

#include <colloquy/tcp/manifest.hpp>
#include <runtime/callback_timer.hpp>

#include <list>
#include <memory>
#include <string>
#include <vector>

namespace colloquy::detail {

class party;
class traffic;

/// A party's end of its stream to another.
struct stream final : stream_user {
  enum class tie : unsigned char { parent, child, link };

  stream(party& of, tie how, role_set peers) : owner{of}, kind{how}, roles{std::move(peers)} {}

  void on_connected() override;
  void on_frame(frame_type type, bytes body) override;
  void on_room() override;
  void on_lost(const loss& why) override;

  party& owner;
  tie kind;
  role_set roles;                  ///< Until it answers, only the role that was asked for.
  std::shared_ptr<connection> via; ///< Null between two attempts to dial.
  std::uint32_t id = 0;
  bool answered = false;
  bool eager = false; ///< The peer wants credit for each message at once.
  bool awaits_room = false;
  bool ended = false; ///< The peer's roles have ended.
  bool done = false;  ///< So have those of all the parties below it.
};

class party : public std::enable_shared_from_this<party> {
public:
  static void initiate(node_core& core, const std::shared_ptr<request>& wanted);
  /// Why `cast` cannot answer `invite`; empty if it can.
  static std::string objection_to(const connection& from, const invite_frame& invite,
                                  const casting& cast);
  static void join(node_core& core, const std::shared_ptr<request>& wanted, connection& from,
                   std::uint32_t id, const invite_frame& invite);

  party(node_core& core, const std::shared_ptr<request>& wanted, const session_id& id,
        std::vector<role_set> earlier);
  party(const party&) = delete;
  party& operator=(const party&) = delete;
  ~party();

  [[nodiscard]] const session_id& id() const noexcept { return id_; }
  /// Returns false if the link is not for this party.
  bool take_link(connection& from, std::uint32_t id, const link_frame& link);

  /// Kills the session here and everywhere, unless it has ended.
  void kill(const session_error& why);
  /// The same, because the node is shutting down.
  void stop();

private:
  friend stream;
  enum class phase : unsigned char { inviting, linking, ready, running, ended, done, over };

  // party_joining.cpp
  static std::shared_ptr<party> create(node_core& core, const std::shared_ptr<request>& wanted,
                                       const session_id& id, std::vector<role_set> earlier);
  void go_on_joining();
  [[nodiscard]] std::size_t next_to_invite() const;
  void link_descendants();
  void call(stream& to);
  void ask(stream& to);
  void on_answer(stream& from, frame_type type, bytes body);
  void on_ready(stream& from, const ready_frame& ready);
  void on_refusal(stream& from, const refuse_frame& refusal);
  void on_unreachable(stream& to, const loss& why);
  void note_status(const stream& to, const std::string& why);
  void set_alarm();
  void on_alarm();
  void fail_for(const tcp::config_error& wrong);
  [[nodiscard]] const std::string& address_of(const stream& to) const;

  // party.cpp
  void start(const stream* heard_from);
  void on_frame(stream& from, frame_type type, bytes body);
  void on_control(stream& from, frame_type type, bytes body);
  void pump();
  void advance_close();
  void finish(const stream* heard_from);
  void flood(frame_type type, const stream* except);
  void retire();
  void blame(errc code, std::size_t role, const std::string& deed);
  [[nodiscard]] const std::string& name_of(const stream& peer) const {
    return protocol_.roles[peer.roles.front()];
  }

  node_core& core_;
  const manifest& protocol_;
  std::shared_ptr<request> request_; ///< Until it is settled.
  session_id id_;
  std::vector<role_set> parties_; ///< Those that are known to have joined, in order.
  std::size_t self_;              ///< An index into them.
  bool eager_;
  std::list<stream> streams_; ///< The parent's comes first.
  phase phase_ = phase::inviting;

  callback_timer alarm_;
  instant give_up_at_;
  duration pause_;
  std::size_t attempts_ = 0;
  std::string status_; ///< Which role is missing, and why.

  std::unique_ptr<traffic> traffic_;
};

} // namespace colloquy::detail
