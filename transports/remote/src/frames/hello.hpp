#pragma once

// The first frame in each direction.

#include <codec/byte_buffer.hpp>

#include <colloquy/runtime/clock.hpp>
#include <colloquy/tcp/config.hpp>

#include <cstddef>
#include <stdexcept>

namespace colloquy::detail {

/// What a node accepts.
struct hello {
  duration silence{};
  std::size_t message_size = 0;
  std::size_t nesting = 0;
  std::size_t channel_buffer = 0;
};

/// The peer speaks no version of the wire format that this node does.
class foreign_speech : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

void write_hello(byte_buffer& out, const tcp::config& own);
/// Throws `foreign_speech` or `malformed`.
hello read_hello(bytes body);

} // namespace colloquy::detail
