#include <colloquy/runtime/timer_heap.hpp>

#include <utility>

namespace colloquy::detail {

void timer_heap::advance(timer& owner, instant due) {
  if (due == end_of_time) {
    return;
  }
  if (owner.heap_index_ == none) {
    // A timed wait enters the heap only if a slice ends during it, which may first happen long
    // after its session was set up. Reserving room keeps that from allocating in a session's steady
    // state.
    constexpr std::size_t least_room = 32;
    entries_.reserve(least_room);
    entries_.emplace_back();
    sift(entries_.size() - 1, {due, &owner});
  } else if (due < entries_[owner.heap_index_].due) {
    sift(owner.heap_index_, {due, &owner});
  }
}

void timer_heap::remove(timer& owner) noexcept {
  const std::size_t hole = std::exchange(owner.heap_index_, none);
  if (hole == none) {
    return;
  }
  const entry last = entries_.back();
  entries_.pop_back();
  if (hole < entries_.size()) {
    sift(hole, last);
  }
}

timer& timer_heap::pop() noexcept {
  timer& first = *entries_.front().owner;
  remove(first);
  return first;
}

void timer_heap::sift(std::size_t hole, entry placed) noexcept {
  const auto fill_from = [&](std::size_t source) {
    entries_[hole] = entries_[source];
    entries_[hole].owner->heap_index_ = hole;
    hole = source;
  };
  while (hole > 0 && placed.due < entries_[(hole - 1) / 2].due) {
    fill_from((hole - 1) / 2);
  }
  for (std::size_t child = (2 * hole) + 1; child < entries_.size(); child = (2 * hole) + 1) {
    if (child + 1 < entries_.size() && entries_[child + 1].due < entries_[child].due) {
      ++child;
    }
    if (entries_[child].due >= placed.due) {
      break;
    }
    fill_from(child);
  }
  entries_[hole] = placed;
  placed.owner->heap_index_ = hole;
}

} // namespace colloquy::detail
