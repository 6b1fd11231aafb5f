#pragma once

// What one fiber knows of stops and kills: its scope, its *watermark*, the endpoints that it holds
// and those that it watches. "Stopping a task" in docs/architecture.md has the rules. This class
// carries out that text and the first and last rows of its table; each kind of `wait` is one of the
// other rows.
//
// The watermark is the number of the last stop that the fiber has been told of. A stop is *due*
// while its number is above the watermark, and a watched kill until the fiber is told of it. While
// a stop is due, `enforce` kills the sessions that the fiber holds. A wait asks `due` for a cause
// to throw, and `told_of` then moves the watermark or ends the watch, so that the fiber's clean-up
// is not interrupted by the same cause again.

#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/holdings.hpp>
#include <colloquy/runtime/port_base.hpp>
#include <colloquy/runtime/scope.hpp>
#include <colloquy/runtime/watches.hpp>
#include <colloquy/support/compiler.hpp>

#include <concepts>
#include <cstddef>
#include <optional>

namespace colloquy::detail {

/// Only for the fiber's worker; or, before the fiber first runs, for whoever starts it.
class stop_state {
public:
  explicit stop_state(fiber& owner) noexcept : owner_{owner} {}

  /// The fiber starts in `within`. `parent`, if any, is on the calling worker.
  void begin(const scope& within, stop_state* parent);

  /// The same below a parent that has no watches.
  void begin(const scope& within, stop_number parents_watermark) noexcept {
    scope_ = &within;
    told_up_to_ = parents_watermark;
  }

  /// The fiber has ended, and what it still holds goes to `parent`, if that is on the same worker.
  /// If it `speaks_for_parent`, the kills that it caught count as told to the parent.
  void end(fiber* parent, bool speaks_for_parent) noexcept {
    if (!holdings_.empty() || !watches_.empty()) [[unlikely]] {
      pass_on(parent, speaks_for_parent);
    }
  }

  // Holding and watching. Whoever adds to what a running fiber holds then calls `enforce`.

  void hold(port_base& held);
  /// The fiber has just opened the session of `opened`.
  template <std::derived_from<port_base> Port> void hold_new(span_of<Port> opened) noexcept {
    holdings_.add_new(opened, owner_);
  }

  /// The task in `frame` is starting, and has `held` by value: as a parameter, or inside one if
  /// `frame` is null. `running` is the calling thread's fiber, if any.
  void adopt(port_base& held, const fiber* running, const void* frame);

  /// The fast path of `adopt`, for a parameter that `running` holds while this fiber watches
  /// nothing. In any other case it does nothing, and returns false.
  COLLOQUY_DETAIL_HOT bool adopt_quickly(port_base& held, const fiber* running,
                                         const void* frame) noexcept {
    if (running == nullptr || held.holder() != running || !watches_.empty()) {
      return false;
    }
    if (running == &owner_) {
      holdings_.flag_parameter(held, frame);
    } else {
      held.count_handover();
      holdings_.adopt_from_caller(held, owner_, frame);
    }
    return true;
  }

  /// The task in `frame` has a reference to `held` as a parameter.
  void borrow(port_base& held, const void* frame);
  /// Starts the watches of the flagged parameters, and says whether the fiber watches anything.
  bool has_watches() {
    if (holdings_.parameter() != nullptr) {
      watches_.add_flagged(holdings_);
    }
    return !watches_.empty();
  }
  /// Starts those watches, so that they last even if the parameters leave the holdings.
  void watch_parameters() { (void)has_watches(); }
  void pass_watches(const port_base& from, port_base& to) noexcept { watches_.pass(from, to); }
  /// The task in `frame` is ending, so its parameters are watched no longer.
  void leave(const void* frame) noexcept {
    for (held_entry* each = holdings_.parameter(); each != nullptr && each->frame == frame;
         each = holdings_.parameter()) {
      holdings_.unflag(*each);
    }
    if (!watches_.empty()) [[unlikely]] {
      watches_.leave(frame);
    }
  }

  /// Tells the sessions of the fiber's endpoints that their roles start on different workers.
  void expect_spread() const noexcept;

  /// If a stop is due, kills each session that the fiber holds or has as a parameter that nobody
  /// holds. A stop at the root also kills those that it has by reference.
  void enforce() noexcept {
    if (stop_is_due()) [[unlikely]] {
      kill_sessions();
    }
  }

  // What is due.

  [[nodiscard]] bool stop_is_due() const noexcept { return scope_->has_stop_after(told_up_to_); }
  [[nodiscard]] std::optional<stop> due_stop() const { return scope_->next_after(told_up_to_); }
  /// The cause of the stop or the kill that the fiber is to be told next.
  [[nodiscard]] std::optional<session_error> due();

  // Telling.

  /// The fiber's code is about to be thrown `cause`.
  void told_of(const session_error& cause) noexcept;
  /// Throws `cause`, that of a stop or a kill.
  [[noreturn]] void tell(const session_error& cause);
  /// The fiber's code has itself ended the session of `held`.
  void told_of(const port_base& held) noexcept;

  [[nodiscard]] const scope& within() const noexcept { return *scope_; }
  [[nodiscard]] stop_number told_up_to() const noexcept { return told_up_to_; }
  /// How many of the watched endpoints the fiber's code does not know to be dead.
  [[nodiscard]] std::size_t live_watches();

private:
  /// If another fiber has come to hold a parameter, the parameter's flag is on a stale entry, which
  /// the port does not lead to. This starts the watch, so that `watches_` knows of the parameter.
  void recover_flags(const port_base& held) {
    if (held.holder() != &owner_) {
      (void)has_watches();
    }
  }
  void kill_sessions() noexcept;
  void pass_on(fiber* parent, bool speaks_for_parent) noexcept;

  fiber& owner_;
  const scope* scope_ = nullptr;
  stop_number told_up_to_ = 0;
  holdings holdings_;
  watches watches_;
};

/// Makes the running task, if there is one, the holder of `held`.
void hold_here(port_base& held) noexcept;
/// Leaves `held` without a holder, because it has been split or joined. Its watches go on.
void clear_holder(port_base& held) noexcept;
/// After `clear_holder` for a join: the running task watches `to` in place of `from`.
void pass_watches(const port_base& from, port_base& to) noexcept;
/// Leaves `held` without a holder, and ends its watches.
void give_away(port_base& held) noexcept;

} // namespace colloquy::detail
