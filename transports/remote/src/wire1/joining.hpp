#pragma once

// How a party joins in wire version 1. A session uses that throughout if any of its nodes speaks
// nothing else, and all its parties here are then on the node's first worker.
//
// Joining is a depth-first walk. A party invites, one at a time, each role that its own roles talk
// to and that has not joined; the invited party does the same before it answers. So every session
// of a protocol claims its seats in the same order, and two sessions never each have what the other
// waits for. The invitations form a tree. Parties that talk but are not neighbours in it are then
// linked, the earlier dialling the later.

#include "frames.hpp"

#include <party/party.hpp>
#include <runtime/callback_timer.hpp>

#include <cstdint>
#include <list>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail::wire1 {

/// A party that joins in wire version 1.
class joining final : public party {
public:
  /// From any of the node's workers.
  static void initiate(node_core& from, std::shared_ptr<requester> wanted, instant give_up_at);
  /// The invitation has been checked. The party keeps `listening_lease` until the session starts.
  static void accept(node_core& core, std::shared_ptr<requester> wanted, multiplexer& from,
                     std::uint32_t id, const invite_frame& invite,
                     std::shared_ptr<void> listening_lease);

  /// `earlier` are the parties that have joined.
  joining(node_core& core, std::shared_ptr<requester> wanted, role_group& locals,
          const session_id& id, std::vector<role_set> earlier, instant give_up_at);

  [[nodiscard]] const session_id& id() const noexcept { return id_; }
  [[nodiscard]] const role_set& own_roles() const noexcept { return locals_.named; }
  /// Returns false if the link is not for this party.
  bool adopt_link(multiplexer& from, std::uint32_t id, const link_frame& link);

private:
  enum class stage : unsigned char { inviting, linking, ready, over };

  /// A stream to another party. Until the peer answers, it has only the role that was asked for.
  struct peer_stream final : stream {
    peer_stream(party& of, stream::relation how) noexcept : stream{of, how, {}} {}
    void set_roles(role_set peers) { roles = kept = std::move(peers); }
    role_set kept;
    std::string dialled;      ///< Where it was last sought.
    std::size_t failures = 0; ///< Connections that were lost, or never made.
    std::size_t turn = 0;     ///< Of a link, among the replicas.
  };

  /// Sends `invite` or `link`.
  void on_connected(stream& to) override;
  void on_joining_frame(stream& from, frame_type type, bytes body) override;
  void on_lost(stream& to, const connection_loss& why) override;
  void on_retired() override;

  /// Takes the next step: invites a role, dials the links, or answers its own invitation.
  void go_on();
  [[nodiscard]] std::size_t next_to_invite() const;
  void link_descendants();
  stream& add_stream(stream::relation kind, role_set roles);
  void add_caller(stream::relation kind, std::size_t sender, multiplexer& from, std::uint32_t id,
                  bool eager);
  void call(stream& to);
  void on_answer(stream& from, frame_type type, bytes body);
  void on_ready(stream& from, const ready_frame& ready);
  void on_refusal(stream& from, const refuse_frame& refusal);
  void on_unreachable(stream& to, const connection_loss& why);
  void start(const stream* heard_from);
  void stop_joining() noexcept;
  void note_status(const stream& to, const std::string& why);
  void set_alarm();
  void on_alarm();
  [[nodiscard]] std::string setting_for(const stream& to) const;
  [[nodiscard]] static std::string address_of(const stream& to);

  const session_id id_;
  const address_overrides overrides_;
  std::vector<role_set> parties_; ///< The parties that are known to have joined, in order.
  const std::size_t self_;        ///< This party's index in `parties_`.
  std::list<peer_stream> peer_streams_;
  stage stage_ = stage::inviting;
  std::shared_ptr<void> listening_lease_;

  callback_timer alarm_;
  instant give_up_at_;
  duration back_off_;
  std::size_t attempts_ = 0;
  std::string status_; ///< Which role is missing, and why.
};

} // namespace colloquy::detail::wire1
