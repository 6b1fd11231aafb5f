#pragma once

#include "frames.hpp"

#include <connection/connection.hpp>
#include <party/refusals.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <string>

namespace colloquy::detail {
class seat;
}

namespace colloquy::detail::wire1 {

class joining;

/// Handles the streams that peers open in version 1, and knows the parties that have joined in that
/// way. Only the first core's is used.
class registry {
public:
  explicit registry(node_core& core) noexcept : core_{core} {}

  /// For an `invite` or a `link`, on any of the node's workers. Throws `malformed`.
  static void on_new_stream(node_core& at, connection& from, frame_type type, std::uint32_t stream,
                            bytes body);

  void add(joining& joined);
  void remove(const joining& ended);

  /// The invitations that wait, and the parties that were invited and have not started.
  std::size_t half_joined = 0;

private:
  class queued_invite;

  void on_invite(multiplexer& from, std::uint32_t stream, invite_frame invite);
  void on_link(multiplexer& from, std::uint32_t stream, const link_frame& link);
  void join(multiplexer& from, std::uint32_t stream, const invite_frame& invite,
            std::shared_ptr<seat> claimed);
  /// Whether a party here already has one of `roles` in that session.
  [[nodiscard]] bool plays(const session_id& id, std::span<const std::size_t> roles) const;
  void refuse(multiplexer& from, std::uint32_t stream, const rejection& why);
  /// Has the peer ask again later.
  static void put_off(multiplexer& from, std::uint32_t stream, const std::string& reason);

  node_core& core_;
  /// One node may play several roles of a session apart.
  std::multimap<session_id, joining*> by_id_;
};

} // namespace colloquy::detail::wire1
