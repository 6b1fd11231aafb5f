#include <colloquy/runtime/handover.hpp>

#include <utility>

namespace colloquy::detail {

[[gnu::tls_model("initial-exec")]] constinit thread_local port_visitor on_port_moved = nullptr;

void report_move(port_base* moved) noexcept {
  if (moved == nullptr) {
    return;
  }
  // The visitor may kill a session, and what that moves is no part of the value.
  const port_visitor visit = std::exchange(on_port_moved, nullptr);
  visit(*moved);
  on_port_moved = visit;
}

} // namespace colloquy::detail
