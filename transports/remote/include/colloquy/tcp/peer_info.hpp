#pragma once

/// \file
/// What a node knows of another.

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::tcp {

/// Who is at the far end of a connection, as this node has seen for itself.
struct peer_info {
  /// False for a role that this node has no connection to. All else is then empty.
  bool connected = false;
  /// Where it was dialled or has called from, with a numeric host. On a Unix socket, or in shared
  /// memory, this is the listener's address on both sides.
  std::string address{};
  /// The DNS and URI names of its certificate, which has been verified. Empty without TLS.
  std::vector<std::string> names{};
  std::optional<std::uint32_t> user{};   ///< Its user id, on a Unix socket or in shared memory.
  std::optional<std::int32_t> process{}; ///< The same for its process id.
};

/// What the node that connects says about a session. Nothing vouches for it.
using metadata_map = std::map<std::string, std::string>;

} // namespace colloquy::tcp
