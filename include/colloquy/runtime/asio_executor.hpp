#pragma once

#include <utility> // Asio 1.22 uses std::exchange without including this

#include <asio/any_io_executor.hpp>

namespace colloquy::detail {

/// Lets headers that do not parse Asio refer to a worker's executor.
struct asio_executor {
  asio::any_io_executor value;
};

} // namespace colloquy::detail
