#pragma once

// Who is in a session, as far as one party knows.

#include <connection/connection.hpp>

#include <colloquy/remote/manifest.hpp>

#include <cstdint>
#include <list>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail {

class party;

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

struct roster {
  const manifest& protocol;
  session_id id;
  std::vector<role_set> parties; ///< Those that are known to have joined, in order.
  std::size_t self;              ///< An index into them.
  std::list<stream> streams{};   ///< The parent's comes first.

  [[nodiscard]] bool is_root() const noexcept { return self == 0; }
  [[nodiscard]] const role_set& own_roles() const noexcept { return parties[self]; }
  [[nodiscard]] const std::string& name_of(const stream& peer) const {
    return protocol.roles[peer.roles.front()];
  }
};

} // namespace colloquy::detail
