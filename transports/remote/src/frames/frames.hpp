#pragma once

// The frames of docs/wire-format.md: their types, and the bodies that both versions have.

#include <codec/byte_buffer.hpp>

#include <colloquy/remote/wire_collections.hpp>

#include <endian.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace colloquy::detail {

inline constexpr std::uint16_t oldest_wire_version = 1;
inline constexpr std::uint16_t newest_wire_version = 2;
inline constexpr std::string_view wire_magic = "COLLOQUY";

enum class frame_type : std::uint8_t {
  // Of the connection, on stream 0.
  hello = 0,
  heartbeat = 1,
  goodbye = 2,
  // Of joining in version 1.
  invite = 3,
  link = 4,
  ready = 5,
  refuse = 6,
  waiting = 7,
  start = 8,
  // Of a running session.
  data = 9,
  credit = 10,
  end = 11,
  done = 12,
  closed = 13,
  kill = 14,
  // The rest are new in version 2. Of a running session, and of the connection:
  fragment = 15,
  progress = 16,
  // Of a binding.
  bind = 17,
  open = 18,
  attach = 19,
  recall = 20,
  withdraw = 21,
  // Of joining, as is `withdraw`.
  queued = 22,
  seated = 23,
  decline = 24,
  begin = 25,
  // The answer to `bind`.
  bound = 26,
  // Of the connection.
  draining = 27,
  // Of the connection, but on any stream.
  describe = 28,
  // Of a meeting.
  meet = 29,
  summon = 30,
  // Of a binding.
  vacancies = 31,

  // Of a session with roles that may crash.
  stamp = 32,
  suspect = 33,
  fence = 34,
  fenced = 35,
  verdict = 36,
  resign = 37,
};

constexpr frame_type last_frame_type(std::size_t version) noexcept {
  return version == 1 ? frame_type::kill : frame_type::resign;
}

/// A frame's header has the length of the body, the type, and the stream.
inline constexpr std::size_t frame_header_size = 9;
/// The sender, the receiver and the label, in front of a message's payload.
inline constexpr std::size_t data_header_size = 6;
/// A fragment starts with a data header, the size of the payload, and the place and the size of a
/// long string in the payload.
inline constexpr std::size_t fragment_header_size = data_header_size + 12;
/// The most bytes of a payload that one fragment carries.
inline constexpr std::size_t max_fragment_size = std::size_t{256} * 1024;
inline constexpr std::size_t max_name_size = 1024;
inline constexpr std::size_t max_hello_size = 256;
inline constexpr std::size_t max_control_size = std::size_t{256} * 1024;

[[noreturn, gnu::noinline]] inline void throw_too_short() { throw malformed{"it is too short"}; }

/// Converts to or from the wire's byte order, most significant first.
template <class Unsigned> Unsigned network_order(Unsigned value) noexcept {
  if constexpr (sizeof(Unsigned) == 1) {
    return value;
  } else if constexpr (sizeof(Unsigned) == 2) {
    return htobe16(value);
  } else if constexpr (sizeof(Unsigned) == 4) {
    return htobe32(value);
  } else {
    return htobe64(value);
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

template <class Frame>
concept frame_body = kind_of<Frame>() == wire_kind::record;

template <class Field> constexpr bool is_given(const Field& field) noexcept {
  if constexpr (is_instance<Field, std::optional>) {
    return field.has_value();
  } else {
    return true;
  }
}

/// Leaves out the optional fields at its end that have nothing to say.
template <frame_body Frame> void encode_frame(encoder& out, const Frame& frame) {
  with_fields(frame, [&](const auto&... fields) {
    std::size_t count = 0;
    std::size_t next = 0;
    ((++next, count = detail::is_given(fields) ? next : count), ...);
    out.begin_array(count);
    next = 0;
    ((next++ < count ? detail::encode(out, fields) : void()), ...);
    out.end();
  });
}

template <class... Fields> consteval std::size_t required_fields(type_list<Fields...> /*fields*/) {
  return (std::size_t{0} + ... + (is_instance<Fields, std::optional> ? 0 : 1));
}

/// Throws `malformed`. Fields after the known ones are a later release's, and are ignored.
template <frame_body Frame> Frame parse_frame(decoder& scratch, bytes body) {
  constexpr std::size_t max_depth = 8;
  constexpr std::size_t max_memory = std::size_t{1} << 20;
  scratch.load(body, max_depth, max_memory);
  scratch.fit_array(required_fields(parts_of<Frame>{}), parts_of<Frame>::size);
  return decode<Frame>(scratch);
}

/// Throws `excessive`.
inline void check_names(std::string_view protocol, std::string_view role) {
  if (protocol.size() > max_name_size || role.size() > max_name_size) {
    throw excessive{"a name is longer than " + std::to_string(max_name_size) + " bytes"};
  }
}

} // namespace colloquy::detail
