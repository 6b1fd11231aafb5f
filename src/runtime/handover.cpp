#include <colloquy/runtime/handover.hpp>

#include <utility>

namespace colloquy::detail {

[[gnu::tls_model("initial-exec")]] constinit thread_local stake_visitor on_stake_moved = nullptr;

void report_move(stake* moved) noexcept {
  if (moved == nullptr) {
    return;
  }
  // The visitor may kill a session, and what that moves is no part of the value.
  const stake_visitor visit = std::exchange(on_stake_moved, nullptr);
  visit(*moved);
  on_stake_moved = visit;
}

} // namespace colloquy::detail
