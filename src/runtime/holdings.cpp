#include "this_thread.hpp"

#include <colloquy/runtime/holdings.hpp>

namespace colloquy::detail {
namespace {

/// `entry` is in no list, and `own` is the tie inside its stake.
void free_tie(tie& entry, const tie& own) noexcept {
  if (&entry != &own) [[unlikely]] {
    delete &entry;
  }
}

} // namespace

void stake::untie() noexcept { holdings::untie(*this); }

void holdings::untie(stake& held) noexcept {
  tie* const entry = held.tie_.load(std::memory_order_acquire);
  if (entry == nullptr) {
    return;
  }
  if (held.holder_home_ == this_worker) {
    entry->unlink();
    free_tie(*entry, held.own_tie_);
    held.tie_.store(nullptr, std::memory_order_relaxed);
  } else {
    // The reference comes first, because the holder may free a stale tie at once.
    held.retain();
    if (held.tie_.exchange(nullptr) != nullptr) {
      held.own_tie_lost_ = true;
    } else {
      held.release();
    }
  }
  held.holder_.store(nullptr, std::memory_order_relaxed);
}

void holdings::add(stake& held, const fiber& owner, const worker& home) {
  tie& entry = held.own_tie_lost_ ? *new tie{{}, &held} : held.own_tie_;
  entry.frame = nullptr;
  held.holder_home_ = &home;
  held.holder_.store(&owner, std::memory_order_relaxed);
  held.tie_.store(&entry, std::memory_order_release);
  append(entry);
}

void holdings::append(tie& entry) noexcept {
  ties_.push_back(entry);
  if (--until_pruning_ == 0) [[unlikely]] {
    prune();
  }
}

void holdings::prune() noexcept {
  until_pruning_ = least_between_prunings;
  std::vector<stake*> stale;
  for (tie* next = ties_.first(); next != nullptr;) {
    tie& entry = *next;
    next = ties_.after(entry);
    if (is_stale(entry)) {
      stale.push_back(entry.held);
      entry.unlink();
      free_tie(entry, entry.held->own_tie_);
    } else {
      ++until_pruning_;
    }
  }
  // Only now, because a session's end destroys messages, which may drop what this list holds.
  for (stake* const each : stale) {
    each->release();
  }
}

void holdings::mark_parameter(stake& held, const void* frame) noexcept {
  tie& entry = *held.tie_.load(std::memory_order_relaxed);
  if (entry.frame == nullptr) {
    entry.frame = frame;
    entry.unlink();
    ties_.push_front(entry);
  }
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
    heir.append(*entry);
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
    free_tie(*entry, held.own_tie_);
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
