#pragma once

#include <codec/byte_buffer.hpp>

#include <cstddef>

namespace colloquy::detail {

/// The memory that the sessions of one node share.
struct buffer_budget {
  /// The bytes that wait for roles to receive them.
  std::size_t used = 0;
  /// The memory of a backlog that has drained, for the next.
  byte_buffer spare_backlog;
};

} // namespace colloquy::detail
