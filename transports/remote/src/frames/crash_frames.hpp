#pragma once

// The bodies of the frames with which parties agree on a crash. That of `resign` is a `kill_frame`.

#include "frames.hpp"

#include <session/send_log.hpp>

#include <cstddef>
#include <cstdint>
#include <optional>

namespace colloquy::detail {

/// The messages that were sent before the next message of a channel, beyond those that the
/// channel's earlier stamps have counted.
struct stamp_frame {
  std::size_t from;
  std::size_t to;
  message_counts before;
};

enum class suspected : std::uint32_t {
  crashed = 0, ///< The one role is the sender's own, and `counts` is all that it knows.
  faulty = 1,  ///< The one role has kept `by` waiting, or has sent it what was refused.
  closing = 2, ///< Some role keeps `by` waiting in `close`.
  lost = 3,    ///< The sender has no link to the party of these roles.
};

struct suspect_frame {
  suspected why;
  role_set roles;
  std::size_t by; ///< A role of the sender.
  kill_frame cause;
  message_counts counts{};
  std::optional<std::uint64_t> patience{}; ///< The timeout that has passed, in microseconds.
};

struct fence_frame {
  role_set roles;
  kill_frame cause;
};

struct fenced_frame {
  message_counts counts;
};

struct verdict_frame {
  role_set roles;
  kill_frame cause;
  message_counts cut; ///< What those roles count as having sent.
};

} // namespace colloquy::detail
