#pragma once

#include <colloquy/tcp/network.hpp>
#include <runtime/descriptor.hpp>

#include <cstddef>
#include <span>
#include <utility>

namespace colloquy::detail {

/// Carries a socket from the worker that accepted it to the one that will make a stream of it. It
/// is never read or written as it is.
class accepted_socket final : public tcp::byte_stream {
public:
  explicit accepted_socket(descriptor connected) noexcept : socket{std::move(connected)} {}

  void read(std::span<std::byte> /*into*/, tcp::completion /*done*/) override {}
  void write(std::span<const std::byte> /*from*/, tcp::completion /*done*/) override {}
  void close() noexcept override { socket.close(); }

  descriptor socket;
};

} // namespace colloquy::detail
