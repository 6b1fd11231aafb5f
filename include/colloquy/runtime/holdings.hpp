#pragma once

// The endpoints that one fiber holds: a list of ties, which only the fiber's worker touches.
//
// A stake points to its holder's tie. That tie needs no reference to the session, because the
// endpoint has one, and is untied before it is spent. The holder unties with a few plain stores.
// Anybody else who comes by the endpoint may be on another thread, and so leaves the tie in its
// list, *stale*, with a reference of its own; the fiber frees it later. When a stranger and the
// holder let go at the same time, the one that clears the stake's pointer decides whether the tie
// became stale.

#include <colloquy/runtime/stake.hpp>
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
  void add(stake& held, const fiber& owner, const fiber* running, const void* frame);

  /// The same, where the calling thread's fiber is known to be the holder.
  COLLOQUY_DETAIL_HOT void take_from_caller(stake& held, const fiber& owner,
                                            const void* frame) noexcept {
    link(unlink(held), held, owner, frame);
    count_additions(1);
  }

  /// `opened` have never had a holder, and no other thread knows of them.
  template <std::derived_from<stake> Stake>
  COLLOQUY_DETAIL_HOT void add_new(span_of<Stake> opened, const fiber& owner) noexcept {
    // First, so that a pruning need not look at these.
    count_additions(opened.size());
    for (stake& each : opened) {
      store_relaxed(each.tie_, &each.own_tie_);
      store_relaxed(each.holder_, &owner);
      ties_.push_back(each.own_tie_);
    }
  }

  /// Leaves `held` without a holder. Only for whoever has the endpoint.
  COLLOQUY_DETAIL_HOT static void remove(stake& held, const fiber* running) noexcept {
    if (holds(running, held)) {
      discard(unlink(held));
      store_relaxed(held.tie_, nullptr);
    } else {
      leave_stale(held);
    }
    store_relaxed(held.holder_, nullptr);
  }

  // Parameters that are not watched yet stand first, those of the innermost task before the rest.
  // Most are spent before their task has a wait that a kill interrupts, and so never need a watch.

  /// `held` is in these holdings. Does nothing if it is an outer task's parameter.
  COLLOQUY_DETAIL_HOT void mark_parameter(stake& held, const void* frame) noexcept {
    if (load_relaxed(held.tie_)->frame == nullptr) {
      mark(unlink(held), held, frame);
    }
  }

  /// The first parameter; null if there is none.
  [[nodiscard]] tie* parameter() const noexcept {
    tie* const first = ties_.first();
    return first != nullptr && first->frame != nullptr ? first : nullptr;
  }
  void unmark(tie& parameter) noexcept;

  [[nodiscard]] static bool is_stale(const tie& entry) noexcept {
    return entry.held->tie_.load() != &entry;
  }

  [[nodiscard]] bool empty() const noexcept { return ties_.empty(); }
  void expect_spread() const noexcept;

  /// Gives all to `heir`, the holdings of `new_owner`, which is on the same worker.
  void bequeath(const fiber& owner, holdings& heir, const fiber& new_owner) noexcept;
  /// Lets go of all. Adds each that was still held to `kept`, if that is given, with a reference.
  void clear(const fiber& owner, std::vector<stake*>* kept = nullptr) noexcept;

private:
  static constexpr std::ptrdiff_t least_between_prunings = 16;

  static bool holds(const fiber* running, const stake& held) noexcept {
    return running != nullptr && held.holder() == running;
  }
  static tie& unlink(stake& held) noexcept {
    tie& entry = *load_relaxed(held.tie_);
    entry.unlink();
    return entry;
  }
  COLLOQUY_DETAIL_HOT void link(tie& entry, stake& held, const fiber& owner,
                                const void* frame) noexcept {
    store_relaxed(held.holder_, &owner);
    mark(entry, held, frame);
  }

  COLLOQUY_DETAIL_HOT void mark(tie& entry, const stake& held, const void* frame) noexcept {
    entry.frame = frame;
    if (frame != nullptr) {
      entry.handovers = load_relaxed(held.handovers_);
      ties_.push_front(entry);
    } else {
      ties_.push_back(entry);
    }
  }

  void count_additions(std::size_t count) noexcept {
    until_pruning_ -= static_cast<std::ptrdiff_t>(count);
    if (until_pruning_ < 0) [[unlikely]] {
      prune();
    }
  }

  static void discard(tie& entry) noexcept {
    if (&entry != &entry.held->own_tie_) [[unlikely]] {
      delete &entry;
    }
  }
  static void leave_stale(stake& held) noexcept;
  static tie& new_tie(stake& held);
  void prune() noexcept;

  linked_list<tie> ties_;
  /// Stale ties keep sessions in memory, so they are freed whenever the list may have doubled.
  std::ptrdiff_t until_pruning_ = least_between_prunings;
};

} // namespace colloquy::detail
