#pragma once

#include <colloquy/protocol/table.hpp>

#include <cstddef>

namespace colloquy::detail {

/// The most messages that the channel from `from` to `to` can ever have queued, or `none` if the
/// protocol sets no small bound.
std::size_t most_queued(const protocol_view& protocol, std::size_t from, std::size_t to);

} // namespace colloquy::detail
