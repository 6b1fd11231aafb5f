#include <colloquy/runtime/holdings.hpp>

namespace colloquy::detail {

void holdings::leave_stale(stake& held) noexcept {
  if (held.tie_.load(std::memory_order_acquire) == nullptr) {
    return;
  }
  // The reference comes first, because the holder may free a stale tie at once.
  held.retain();
  if (held.tie_.exchange(nullptr) != nullptr) {
    held.own_tie_lost_ = true;
  } else {
    held.release();
  }
}

tie& holdings::new_tie(stake& held) {
  leave_stale(held);
  tie& entry = held.own_tie_lost_ ? *new tie{{}, &held} : held.own_tie_;
  held.tie_.store(&entry, std::memory_order_release);
  return entry;
}

[[gnu::noinline]] void holdings::prune() noexcept {
  until_pruning_ = least_between_prunings;
  std::vector<stake*> stale;
  for (tie* next = ties_.first(); next != nullptr;) {
    tie& entry = *next;
    next = ties_.after(entry);
    if (is_stale(entry) && entry.frame == nullptr) {
      stale.push_back(entry.held);
      entry.unlink();
      discard(entry);
    } else {
      ++until_pruning_;
    }
  }
  // Only now, because a session's end destroys messages, which may drop what this list holds.
  for (stake* const each : stale) {
    each->release();
  }
}

void holdings::add(stake& held, const fiber& owner, const fiber* running, const void* frame) {
  link(holds(running, held) ? unlink(held) : new_tie(held), held, owner, frame);
  count_additions(1);
}

void holdings::unmark(tie& parameter) noexcept {
  parameter.frame = nullptr;
  parameter.unlink();
  ties_.push_back(parameter);
}

void holdings::expect_spread() const noexcept {
  for (const tie* entry = ties_.first(); entry != nullptr; entry = ties_.after(*entry)) {
    entry->held->expect_spread();
  }
}

void holdings::bequeath(const fiber& owner, holdings& heir, const fiber& new_owner) noexcept {
  while (tie* const entry = ties_.pop_front()) {
    const fiber* expected = &owner;
    entry->held->holder_.compare_exchange_strong(expected, &new_owner);
    heir.ties_.push_back(*entry);
    heir.count_additions(1);
  }
}

void holdings::clear(const fiber& owner, std::vector<stake*>* kept) noexcept {
  while (tie* const entry = ties_.pop_front()) {
    stake& held = *entry->held;
    // Once the stake's pointer is cleared, another thread may spend the endpoint.
    held.retain();
    if (!is_stale(*entry)) {
      const fiber* expected = &owner;
      held.holder_.compare_exchange_strong(expected, nullptr);
    }
    tie* current = entry;
    const bool stale = !held.tie_.compare_exchange_strong(current, nullptr);
    discard(*entry);
    if (stale) {
      held.release();
    }
    if (stale || kept == nullptr) {
      held.release();
    } else {
      kept->push_back(&held);
    }
  }
}

} // namespace colloquy::detail
