#pragma once

// The memory of a connection, and how the listener hands it to the dialler. The listener makes a
// memfd, seals its size, and sends its descriptor over the Unix socket; the dialler checks the
// seals and maps it. The memory has no name, so it ends with the last process that has it mapped.

#include "ring.hpp"

#include <runtime/descriptor.hpp>

#include <cstddef>
#include <memory>
#include <span>
#include <stdexcept>

namespace colloquy::detail {

enum class ring_side : unsigned char { dialler, listener };

/// What came over the socket is no offer of rings that are safe to use.
class bad_offer : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// A ring each way, mapped. A forked child does not have the memory.
class shared_rings {
public:
  /// Makes them, and sends them over `socket`. Throws `std::system_error`.
  static std::unique_ptr<shared_rings> offer(int socket);
  /// Maps the rings that the peer offers, once `socket` is readable. Throws `bad_offer`, or another
  /// `std::runtime_error` if dialling again may help.
  static std::unique_ptr<shared_rings> receive(int socket);

  /// Throws `std::system_error`.
  shared_rings(const descriptor& file, std::size_t bulk_size);
  shared_rings(const shared_rings&) = delete;
  shared_rings& operator=(const shared_rings&) = delete;
  ~shared_rings();

  [[nodiscard]] ring written_by(ring_side writer) const noexcept;

private:
  process_stamp made_in_;
  std::span<std::byte> memory_;
};

} // namespace colloquy::detail
