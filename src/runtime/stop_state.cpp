#include "this_thread.hpp"

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/stop_state.hpp>

#include <utility>
#include <vector>

namespace colloquy::detail {

void hold_here(port_base& held) noexcept {
  fiber* const runner = running_fiber();
  if (runner != nullptr && held.holder() != runner) {
    runner->stops.hold(held);
    runner->stops.enforce();
  }
}

void clear_holder(port_base& held) noexcept {
  fiber* const runner = running_fiber();
  if (runner != nullptr) {
    runner->stops.watch_parameters();
  }
  holdings::remove(held, runner);
}

void pass_watches(const port_base& from, port_base& to) noexcept {
  if (fiber* const runner = running_fiber()) {
    runner->stops.pass_watches(from, to);
  }
}

void give_away(port_base& held) noexcept {
  holdings::remove(held, running_fiber());
  held.count_handover();
}

void stop_state::begin(const scope& within, stop_state* parent) {
  begin(within, parent != nullptr ? parent->told_up_to_ : 0);
  if (parent != nullptr && parent->has_watches()) {
    watches_.inherit(parent->watches_);
  }
}

void stop_state::hold(port_base& held) {
  if (held.holder() != &owner_) {
    recover_flags(held);
    held.keep_deadline(*owner_.home);
    holdings_.add(held, owner_, nullptr, nullptr);
  }
}

void stop_state::adopt(port_base& held, const fiber* running, const void* frame) {
  if (running == &owner_) {
    recover_flags(held);
  }
  // A task that passes its parameter on to one that it awaits has given nothing away.
  if (watches_.has_parameter(held)) {
    hold(held);
  } else if (held.holder() != &owner_) {
    held.count_handover();
    holdings_.add(held, owner_, running, frame);
  } else if (frame != nullptr) {
    holdings_.flag_parameter(held, frame);
  }
}

void stop_state::borrow(port_base& held, const void* frame) {
  if (!has_watches() || !watches_.has_parameter(held)) {
    watches_.add_borrowed(held, frame);
  }
}

void stop_state::expect_spread() const noexcept {
  holdings_.expect_spread();
  watches_.expect_spread();
}

void stop_state::kill_sessions() noexcept {
  // Start the watches before the holdings are cleared, so that the fiber is still told of a
  // parameter whose session died earlier.
  if (!has_watches() && holdings_.empty()) {
    return;
  }
  const session_error cause = due_stop()->cause;
  // Empty the holdings first. A dead session needs no holder, and a kill runs users' code, which
  // may change them.
  std::vector<port_base*> held;
  holdings_.clear(owner_, &held);
  for (port_base* const each : held) {
    each->kill(cause);
    each->release();
  }
  watches_.kill_unheld_parameters(cause);
  // Only a stop at the root kills a borrowed endpoint. Any other stop comes from a race or
  // `fail_fast`, and the fiber that awaits that group lent the endpoint and goes on with it.
  if (const std::optional<stop> cancel = scope_->root().next_after(told_up_to_)) {
    watches_.kill_borrowed(cancel->cause);
  }
}

std::optional<session_error> stop_state::due() {
  const session_error* kill = nullptr;
  if (has_watches()) {
    // A kill by one of the fiber's own stops is that stop, which is due or was told.
    while ((kill = watches_.untold_kill(owner_)) != nullptr && scope_->number_of(*kill) != 0) {
      watches_.disregard(*kill);
    }
  }
  std::optional<stop> next = due_stop();
  if (next && (kill == nullptr || next->number == lasting ||
               next->cause.colloquy_serial() < kill->colloquy_serial())) {
    return std::move(next->cause);
  }
  return kill != nullptr ? std::optional{*kill} : std::nullopt;
}

void stop_state::told_of(const session_error& cause) noexcept {
  if (const stop_number number = scope_->number_of(cause); number > told_up_to_) {
    // Enforce before the watermark moves: the recheck may still be queued, and would find nothing
    // due.
    enforce();
    told_up_to_ = number == lasting ? told_up_to_ : number;
  }
  if (has_watches()) {
    watches_.told_of(cause);
  }
}

void stop_state::tell(const session_error& cause) {
  told_of(cause);
  throw session_error{cause};
}

void stop_state::told_of(const port_base& held) noexcept {
  recover_flags(held);
  watches_.told_of(held);
}

std::size_t stop_state::live_watches() { return has_watches() ? watches_.untold() : 0; }

void stop_state::pass_on(fiber* parent, bool speaks_for_parent) noexcept {
  if (speaks_for_parent && !watches_.empty()) {
    const std::optional<session_error> let_out = owner_.failure.as_session_error();
    watches_.tell_parent(let_out ? let_out->colloquy_serial() : 0);
  }
  watches_.leave(nullptr);
  enforce();
  if (parent != nullptr && parent->home == owner_.home) {
    holdings_.transfer_all(owner_, parent->stops.holdings_, *parent);
    parent->stops.enforce();
  } else {
    holdings_.clear(owner_);
  }
}

} // namespace colloquy::detail
