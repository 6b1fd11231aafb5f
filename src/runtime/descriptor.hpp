#pragma once

#include "process_stamp.hpp"

#include <functional>
#include <utility>

namespace colloquy::detail {

/// Owns a file descriptor, or none. A forked child finds it closed, so the child can neither
/// disturb a socket of its parent's nor keep one open.
class descriptor {
public:
  descriptor() = default;
  descriptor(descriptor&& other) noexcept
      : made_in_{other.made_in_}, number_{std::exchange(other.number_, -1)} {}
  descriptor& operator=(descriptor&& other) noexcept;
  ~descriptor() { close(); }

  /// Owns what `create` returns: a descriptor that is close-on-exec, or -1 with `errno` set, which
  /// stays set. `create` must not block.
  [[nodiscard]] static descriptor open(const std::function<int()>& create);
  /// The same, but a failure is thrown as a `std::system_error` that starts with `what`.
  [[nodiscard]] static descriptor require(const char* what, const std::function<int()>& create);

  /// -1 if there is none.
  [[nodiscard]] int number() const noexcept { return made_in_.inherited() ? -1 : number_; }
  [[nodiscard]] bool is_open() const noexcept { return number() >= 0; }
  void close() noexcept;

private:
  process_stamp made_in_;
  int number_ = -1;
};

} // namespace colloquy::detail
