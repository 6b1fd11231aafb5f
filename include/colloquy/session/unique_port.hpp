#pragma once

#include <colloquy/runtime/handover.hpp>
#include <colloquy/session/port.hpp>
#include <colloquy/support/compiler.hpp>

#include <cstddef>
#include <utility>

namespace colloquy::detail {

/// Throws `errc::endpoint_reused`.
[[noreturn]] void throw_reused(std::string_view protocol, std::string_view role);

/// Owns a role's port, and drops it if it is destroyed first. `State` is only for the text of
/// that kill.
template <int State> class unique_port {
public:
  explicit unique_port(port_base* owned) noexcept : port_{owned} {}
  COLLOQUY_DETAIL_HOT unique_port(unique_port&& other) noexcept : port_{other.release()} {
    if (on_port_moved != nullptr) [[unlikely]] {
      report_move(port_);
    }
  }
  unique_port& operator=(unique_port&&) = delete;

  COLLOQUY_DETAIL_HOT ~unique_port() {
    if (port_ != nullptr) [[unlikely]] {
      release()->drop(static_cast<std::size_t>(State));
    }
  }

  [[nodiscard]] port* get() const noexcept { return static_cast<port*>(port_); }
  [[nodiscard]] port_base* const& as_port_base() const noexcept { return port_; }
  [[nodiscard]] port* release() noexcept {
    return static_cast<port*>(std::exchange(port_, nullptr));
  }

  COLLOQUY_DETAIL_HOT void reset(port_base* owned) noexcept {
    if (port_base* const old = std::exchange(port_, owned)) [[unlikely]] {
      static_cast<port*>(old)->drop(static_cast<std::size_t>(State));
    }
  }

private:
  port_base* port_;
};

/// A unique_port whose port the caller has at hand, so that the compiler need not load it again.
template <int State> struct known_port {
  unique_port<State>& owned;
  port* own;

  [[nodiscard]] port* get() const noexcept { return own; }

  [[nodiscard]] COLLOQUY_DETAIL_HOT port* release() const noexcept {
    (void)owned.release();
    return own;
  }
};

} // namespace colloquy::detail
