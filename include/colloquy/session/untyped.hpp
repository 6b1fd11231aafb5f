#pragma once

#include <colloquy/runtime/task.hpp>
#include <colloquy/session/side.hpp>
#include <colloquy/session/unique_port.hpp>

#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// An endpoint whose state is a number at run time. A step that the protocol does not allow kills
/// the session with `errc::protocol_violation`.
class untyped_endpoint {
public:
  untyped_endpoint(port* owned, std::size_t state) noexcept
      : owned_{owned}, kind_{owned->owner().kind()}, role_{owned->role()}, state_{state} {}

  [[nodiscard]] position where() const noexcept { return {kind_.protocol, role_, state_}; }
  [[nodiscard]] port_base* const& as_port_base() const noexcept { return owned_.as_port_base(); }

  /// The move that sends `label`, to `peer` unless that is `none`; null unless there is just one.
  [[nodiscard]] const move* find_send(std::size_t label, std::size_t peer) const noexcept;

  /// `build` constructs the payload at the address that it is given. It is called for each receiver
  /// of a multicast, with `last` set the last time.
  task<> send(std::size_t label, std::size_t peer, std::function<void(void* at, bool last)> build);
  /// `read` may move from the payload, which for a crash is its `session_error`.
  task<> receive(std::function<void(std::size_t label, std::size_t peer, void* payload)> read);
  task<> close();
  /// These two leave what they are given spent.
  [[nodiscard]] std::vector<untyped_endpoint> split();
  [[nodiscard]] static untyped_endpoint join(std::span<untyped_endpoint* const> strands);
  /// As `peer::fail`: `deed` follows the role's name in the cause's text.
  void fail(errc code, const std::string& deed) noexcept;

private:
  [[nodiscard]] port& own() const;
  void go_to(std::size_t state) noexcept;
  [[noreturn]] void raise();
  [[noreturn]] void violate(const text& attempt);

  unique_port<yielded> owned_;
  const session_kind& kind_;
  std::size_t role_;
  std::size_t state_;
};

} // namespace colloquy::detail
