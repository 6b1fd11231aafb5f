#pragma once

// The bodies of the frames with which sessions are joined in version 1.

#include <frames/frames.hpp>
#include <frames/terms.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace colloquy::detail::wire1 {

struct invite_frame {
  session_id session;
  std::string protocol;
  std::uint64_t fingerprint;
  std::string role;
  std::vector<role_set> parties; ///< Those that have joined, in order.
  std::size_t sender;            ///< An index into `parties`.
  bool eager;                    ///< Whether the sender wants credit for each message at once.
  // Only on a connection of version 2.
  std::optional<terms> session_terms{};
  std::optional<std::uint64_t> schema{};
};

struct link_frame {
  session_id session;
  std::size_t role;
  std::size_t sender;
  bool eager;
  std::optional<std::uint64_t> schema{}; ///< Only on a connection of version 2.
};

struct ready_frame {
  /// Those that joined through this invitation, the invited one first.
  std::vector<role_set> parties;
  bool eager;
};

struct refuse_frame {
  std::string reason;
  bool retry;
  std::string description; ///< Of the refuser's protocol, if the fingerprints differ.
};

struct waiting_frame {
  std::string status;
};

} // namespace colloquy::detail::wire1
