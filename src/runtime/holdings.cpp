#include <colloquy/runtime/holdings.hpp>

namespace colloquy::detail {

void holdings::leave_stale(port_base& held) noexcept {
  if (held.entry_.load(std::memory_order_acquire) == nullptr) {
    return;
  }
  // The reference comes first, because the holder may free a stale entry at once.
  held.retain();
  if (held.entry_.exchange(nullptr) != nullptr) {
    held.own_entry_lost_ = true;
  } else {
    held.release();
  }
}

held_entry& holdings::new_entry(port_base& held) {
  leave_stale(held);
  held_entry& entry = held.own_entry_lost_ ? *new held_entry{{}, &held} : held.own_entry_;
  held.entry_.store(&entry, std::memory_order_release);
  return entry;
}

[[gnu::noinline]] void holdings::prune() noexcept {
  until_pruning_ = least_between_prunings;
  std::vector<port_base*> stale;
  for (held_entry* next = entries_.first(); next != nullptr;) {
    held_entry& entry = *next;
    next = entries_.after(entry);
    if (is_stale(entry) && entry.frame == nullptr) {
      stale.push_back(entry.held);
      entry.unlink();
      discard(entry);
    } else {
      ++until_pruning_;
    }
  }
  // After the loop, because a session's end destroys messages, and an endpoint in one of them may
  // be in this list.
  for (port_base* const each : stale) {
    each->release();
  }
}

void holdings::add(port_base& held, const fiber& owner, const fiber* running, const void* frame) {
  link(holds(running, held) ? unlink(held) : new_entry(held), held, owner, frame);
  count_additions(1);
}

void holdings::unflag(held_entry& parameter) noexcept {
  parameter.frame = nullptr;
  parameter.unlink();
  entries_.push_back(parameter);
}

void holdings::expect_spread() const noexcept {
  for (const held_entry* entry = entries_.first(); entry != nullptr;
       entry = entries_.after(*entry)) {
    entry->held->expect_spread();
  }
}

void holdings::transfer_all(const fiber& owner, holdings& target, const fiber& new_owner) noexcept {
  while (held_entry* const entry = entries_.pop_front()) {
    const fiber* expected = &owner;
    entry->held->holder_.compare_exchange_strong(expected, &new_owner);
    target.entries_.push_back(*entry);
    target.count_additions(1);
  }
}

void holdings::clear(const fiber& owner, std::vector<port_base*>* kept) noexcept {
  while (held_entry* const entry = entries_.pop_front()) {
    port_base& held = *entry->held;
    // Once the port's pointer is cleared, another thread may spend the endpoint.
    held.retain();
    if (!is_stale(*entry)) {
      const fiber* expected = &owner;
      held.holder_.compare_exchange_strong(expected, nullptr);
    }
    held_entry* current = entry;
    const bool stale = !held.entry_.compare_exchange_strong(current, nullptr);
    discard(*entry);
    if (stale) {
      held.release(); // The stale entry's own reference.
    }
    if (stale || kept == nullptr) {
      held.release();
    } else {
      kept->push_back(&held);
    }
  }
}

} // namespace colloquy::detail
