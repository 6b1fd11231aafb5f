#pragma once

// The frames of docs/wire-format.md.

#include <codec/byte_buffer.hpp>

#include <colloquy/remote/wire_collections.hpp>

#include <endian.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

inline constexpr std::uint16_t oldest_wire_version = 1;
inline constexpr std::uint16_t newest_wire_version = 1;
inline constexpr std::string_view wire_magic = "COLLOQUY";

enum class frame_type : std::uint8_t {
  // Of the connection, on stream 0.
  hello = 0,
  heartbeat = 1,
  goodbye = 2,
  // Of a session.
  invite = 3,
  link = 4,
  ready = 5,
  refuse = 6,
  waiting = 7,
  start = 8,
  data = 9,
  credit = 10,
  end = 11,
  done = 12,
  closed = 13,
  kill = 14,
};

/// The length of the body, the type, and the stream.
inline constexpr std::size_t frame_header_size = 9;
/// The sender, the receiver and the label, in front of a message's payload.
inline constexpr std::size_t data_header_size = 6;
inline constexpr std::size_t max_hello_size = 256;
inline constexpr std::size_t max_control_size = std::size_t{256} * 1024;

[[noreturn, gnu::noinline]] inline void throw_too_short() { throw malformed{"it is too short"}; }

/// Converts to or from the wire's byte order, most significant first.
template <class Unsigned> Unsigned network_order(Unsigned value) noexcept {
  if constexpr (sizeof(Unsigned) == 1) {
    return value;
  } else if constexpr (sizeof(Unsigned) == 2) {
    return htobe16(value);
  } else {
    return htobe32(value);
  }
}

template <class Unsigned> COLLOQUY_DETAIL_HOT inline Unsigned read_number(bytes& from) {
  if (from.size() < sizeof(Unsigned)) {
    throw_too_short();
  }
  Unsigned value = 0;
  std::memcpy(&value, from.data(), sizeof value);
  from = from.subspan(sizeof value);
  return network_order(value);
}

template <class Unsigned> void put_number(std::byte* at, std::size_t value) noexcept {
  const Unsigned ordered = network_order(static_cast<Unsigned>(value));
  std::memcpy(at, &ordered, sizeof ordered);
}

template <class Unsigned>
COLLOQUY_DETAIL_HOT inline void append_number(byte_buffer& out, std::size_t value) {
  put_number<Unsigned>(out.prepare(sizeof(Unsigned)).data(), value);
  out.commit(sizeof(Unsigned));
}

using session_id = std::array<std::byte, 16>;
/// The roles, by number, that one node plays in a session.
using role_set = std::vector<std::size_t>;

struct invite_frame {
  session_id session;
  std::string protocol;
  std::uint64_t fingerprint;
  std::string role;
  std::vector<role_set> parties; ///< Those that have joined, in order.
  std::size_t sender;            ///< An index into `parties`.
  bool eager;                    ///< Whether the sender wants credit for each message at once.
};

struct link_frame {
  session_id session;
  std::size_t role;
  std::size_t sender;
  bool eager;
};

struct ready_frame {
  std::vector<role_set>
      parties; ///< Those that joined through this invitation, the invited one first.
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

struct credit_frame {
  std::size_t from;
  std::size_t to;
  std::size_t messages;
};

struct kill_frame {
  int code;
  std::string origin;
  std::string summary;
  std::string detail;
};

struct goodbye_frame {
  std::string reason;
};

/// Throws `malformed`.
template <class Frame> Frame parse_frame(decoder& scratch, bytes body) {
  constexpr std::size_t max_depth = 4;
  constexpr std::size_t max_memory = std::size_t{1} << 20;
  scratch.load(body, max_depth, max_memory);
  return decode<Frame>(scratch);
}

} // namespace colloquy::detail
