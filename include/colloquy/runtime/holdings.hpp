#pragma once

// The endpoints that one fiber holds: a list of entries, which only the fiber's worker touches.
//
// A port points to its holder's entry. That entry needs no reference to the session, because the
// endpoint has one, and is unlinked before it is spent. The holder unlinks with a few plain stores.
// Anybody else who comes by the endpoint may be on another thread, and so leaves the entry in its
// list, *stale*, with a reference of its own; the fiber frees it later. When a stranger and the
// holder let go at the same time, the one that clears the port's pointer decides whether the entry
// became stale.

#include <colloquy/runtime/port_base.hpp>
#include <colloquy/support/compiler.hpp>
#include <colloquy/support/linked_list.hpp>
#include <colloquy/support/plain_span.hpp>

#include <atomic>
#include <concepts>
#include <cstddef>
#include <vector>

namespace colloquy::detail {

class holdings {
public:
  // `owner` is the fiber whose holdings these are, and `running` the calling thread's, or null.

  /// Takes `held` from its holder, if it has one. If `frame` is given, marks it as its parameter.
  void add(port_base& held, const fiber& owner, const fiber* running, const void* frame);

  /// The same, where the calling thread's fiber is known to be the holder.
  COLLOQUY_DETAIL_HOT void adopt_from_caller(port_base& held, const fiber& owner,
                                             const void* frame) noexcept {
    link(unlink(held), held, owner, frame);
    count_additions(1);
  }

  /// `opened` have never had a holder, and no other thread knows of them.
  template <std::derived_from<port_base> Port>
  COLLOQUY_DETAIL_HOT void add_new(span_of<Port> opened, const fiber& owner) noexcept {
    // First, so that a pruning need not look at these.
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

  // Parameters that are not watched yet stand first, those of the innermost task before the rest.
  // Most are spent before their task has a wait that a kill interrupts, and so never need a watch.

  /// `held` is in these holdings. Does nothing if it is an outer task's parameter.
  COLLOQUY_DETAIL_HOT void mark_parameter(port_base& held, const void* frame) noexcept {
    if (load_relaxed(held.entry_)->frame == nullptr) {
      mark(unlink(held), held, frame);
    }
  }

  /// The first parameter; null if there is none.
  [[nodiscard]] held_entry* parameter() const noexcept {
    held_entry* const first = entries_.first();
    return first != nullptr && first->frame != nullptr ? first : nullptr;
  }
  void unmark(held_entry& parameter) noexcept;

  [[nodiscard]] static bool is_stale(const held_entry& entry) noexcept {
    return entry.held->entry_.load() != &entry;
  }

  [[nodiscard]] bool empty() const noexcept { return entries_.empty(); }
  void expect_spread() const noexcept;

  /// Gives all to `target`, the holdings of `new_owner`, which is on the same worker.
  void transfer_all(const fiber& owner, holdings& target, const fiber& new_owner) noexcept;
  /// Lets go of all. Adds each that was still held to `kept`, if that is given, with a reference.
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
    mark(entry, held, frame);
  }

  COLLOQUY_DETAIL_HOT void mark(held_entry& entry, const port_base& held,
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
  static void leave_stale(port_base& held) noexcept;
  static held_entry& new_entry(port_base& held);
  void prune() noexcept;

  linked_list<held_entry> entries_;
  /// Stale entries keep sessions in memory, so they are freed whenever the list may have doubled.
  std::ptrdiff_t until_pruning_ = least_between_prunings;
};

} // namespace colloquy::detail
