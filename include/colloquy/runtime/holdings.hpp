#pragma once

// The endpoints that one fiber holds: a list of entries, which only the fiber's worker touches.
//
// A port points to its entry in its holder's list. That entry needs no reference to the session,
// because the endpoint has one, and the entry is unlinked before the endpoint is spent. The holder
// unlinks it with a few plain stores.
//
// Any other code that gets the endpoint may be on another thread, and so cannot unlink the entry.
// It clears the port's pointer instead. The entry stays in the list, *stale*, with a reference of
// its own to the session, and the fiber frees it later. If both sides let go at the same time, the
// entry is stale unless the holder was the one that cleared the pointer.
//
// An entry is *flagged* with a task's frame if the endpoint is that task's parameter and has no
// watch yet. Most parameters are spent before their task has a wait that a kill interrupts, and so
// never need one. Flagged entries stand first, those of the innermost task before the rest.

#include <colloquy/runtime/port_base.hpp>
#include <colloquy/support/compiler.hpp>
#include <colloquy/support/linked_list.hpp>
#include <colloquy/support/plain_span.hpp>

#include <atomic>
#include <concepts>
#include <cstddef>
#include <vector>

namespace colloquy::detail {

/// One fiber's list.
class holdings {
public:
  // `owner` is the fiber whose holdings these are, and `running` the calling thread's, or null.

  /// Makes `owner` the holder of `held`, in place of any other. If `frame` is given, flags the
  /// entry as a parameter of that task.
  void add(port_base& held, const fiber& owner, const fiber* running, const void* frame);

  /// The same, where the calling thread's fiber is known to be the holder.
  COLLOQUY_DETAIL_HOT void adopt_from_caller(port_base& held, const fiber& owner,
                                             const void* frame) noexcept {
    link(unlink(held), held, owner, frame);
    count_additions(1);
  }

  /// Adds the ports of a new session, which have never had a holder, and of which no other thread
  /// knows.
  template <std::derived_from<port_base> Port>
  COLLOQUY_DETAIL_HOT void add_new(span_of<Port> opened, const fiber& owner) noexcept {
    // Counted first, so that a pruning need not look at the new entries.
    count_additions(opened.size());
    for (port_base& each : opened) {
      store_relaxed(each.entry_, &each.own_entry_);
      store_relaxed(each.holder_, &owner);
      entries_.push_back(each.own_entry_);
    }
  }

  /// Leaves `held` without a holder. Only for whoever has the endpoint.
  COLLOQUY_DETAIL_HOT static void remove(port_base& held, const fiber* running) noexcept {
    if (holds(running, held)) {
      discard(unlink(held));
      store_relaxed(held.entry_, nullptr);
    } else {
      leave_stale(held);
    }
    store_relaxed(held.holder_, nullptr);
  }

  /// Flags `held`, which is in these holdings, as a parameter of the task in `frame`. Does nothing
  /// if an outer task has flagged it.
  COLLOQUY_DETAIL_HOT void flag_parameter(port_base& held, const void* frame) noexcept {
    if (load_relaxed(held.entry_)->frame == nullptr) {
      flag(unlink(held), held, frame);
    }
  }

  /// The first flagged entry; null if there is none.
  [[nodiscard]] held_entry* parameter() const noexcept {
    held_entry* const first = entries_.first();
    return first != nullptr && first->frame != nullptr ? first : nullptr;
  }
  void unflag(held_entry& parameter) noexcept;

  [[nodiscard]] static bool is_stale(const held_entry& entry) noexcept {
    return entry.held->entry_.load() != &entry;
  }

  [[nodiscard]] bool empty() const noexcept { return entries_.empty(); }
  void expect_spread() const noexcept;

  /// Moves every entry to `target`, the holdings of `new_owner`, which is on the same worker.
  void transfer_all(const fiber& owner, holdings& target, const fiber& new_owner) noexcept;
  /// Empties the list. If `kept` is given, adds each port that `owner` still held to it, with a
  /// reference that the caller must release.
  void clear(const fiber& owner, std::vector<port_base*>* kept = nullptr) noexcept;

private:
  static constexpr std::ptrdiff_t least_between_prunings = 16;

  static bool holds(const fiber* running, const port_base& held) noexcept {
    return running != nullptr && held.holder() == running;
  }
  static held_entry& unlink(port_base& held) noexcept {
    held_entry& entry = *load_relaxed(held.entry_);
    entry.unlink();
    return entry;
  }
  COLLOQUY_DETAIL_HOT void link(held_entry& entry, port_base& held, const fiber& owner,
                                const void* frame) noexcept {
    store_relaxed(held.holder_, &owner);
    flag(entry, held, frame);
  }

  COLLOQUY_DETAIL_HOT void flag(held_entry& entry, const port_base& held,
                                const void* frame) noexcept {
    entry.frame = frame;
    if (frame != nullptr) {
      entry.handovers = load_relaxed(held.handovers_);
      entries_.push_front(entry);
    } else {
      entries_.push_back(entry);
    }
  }

  void count_additions(std::size_t count) noexcept {
    until_pruning_ -= static_cast<std::ptrdiff_t>(count);
    if (until_pruning_ < 0) [[unlikely]] {
      prune();
    }
  }

  static void discard(held_entry& entry) noexcept {
    if (&entry != &entry.held->own_entry_) [[unlikely]] {
      delete &entry;
    }
  }
  /// Detaches `held` from its entry, if it has one, without touching the list that the entry is in.
  static void leave_stale(port_base& held) noexcept;
  static held_entry& new_entry(port_base& held);
  /// Frees the stale entries that are not flagged.
  void prune() noexcept;

  linked_list<held_entry> entries_;
  /// Stale entries keep sessions in memory, so they are freed whenever the list may have doubled.
  std::ptrdiff_t until_pruning_ = least_between_prunings;
};

} // namespace colloquy::detail
