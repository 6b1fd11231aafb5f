#pragma once

// The first frame in each direction.

#include <codec/byte_buffer.hpp>

#include <colloquy/runtime/clock.hpp>
#include <colloquy/tcp/config.hpp>

#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace colloquy::detail {

/// What a peer's `hello` says: who it is, and the limits of what it accepts.
struct hello {
  std::size_t version = 0; ///< The highest that both sides speak.
  std::uint64_t node = 0;  ///< From version 2: tells the node from all others.
  duration silence{};      ///< Its peer timeout.
  std::size_t message_size = 0;
  std::size_t nesting = 0;
  std::size_t channel_buffer = 0;
};

/// The peer speaks no version of the wire format that this node does.
class unknown_wire_version : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

void write_hello(byte_buffer& out, const tcp::config& own, std::uint64_t node);
/// Throws `unknown_wire_version` or `malformed`.
hello read_hello(bytes body);

} // namespace colloquy::detail
