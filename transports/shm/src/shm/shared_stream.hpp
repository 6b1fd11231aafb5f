#pragma once

#include "shared_rings.hpp"

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/network.hpp>
#include <runtime/descriptor.hpp>

#include <memory>

namespace colloquy::detail {

/// A stream through shared memory, which is handed over the Unix socket `connected` as it opens.
std::unique_ptr<tcp::byte_stream> make_shared_stream(worker& home, descriptor connected,
                                                     ring_side side);

} // namespace colloquy::detail
