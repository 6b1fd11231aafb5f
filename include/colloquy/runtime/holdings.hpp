#pragma once

// The endpoints that one fiber holds: a list of ties, which only the fiber's worker touches.
//
// A stake points to its holder's tie. That tie needs no reference to the session, because the
// endpoint has one, and is untied before it is spent. Within a worker, untying is a few plain
// stores. Any other thread cannot touch the list, so it leaves the tie there, *stale*, with a
// reference of its own, and the fiber frees it later. When such a thread and the holder let go at
// the same time, the one that clears the stake's pointer decides whether the tie became stale.

#include <colloquy/runtime/stake.hpp>
#include <colloquy/support/linked_list.hpp>

#include <cstdint>
#include <vector>

namespace colloquy::detail {

class holdings {
public:
  /// `held` has no holder. `owner`, whose holdings these are, runs on `home`.
  void add(stake& held, const fiber& owner, const worker& home);

  // Parameters that are not watched yet stand first, those of the innermost task before the rest.
  // Most are spent before their task has a wait that a kill interrupts, and so never need a watch.

  /// `held` is in these holdings. Does nothing if it is an outer task's parameter.
  void mark_parameter(stake& held, const void* frame) noexcept;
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

  /// For `stake::untie`.
  static void untie(stake& held) noexcept;

private:
  static constexpr std::uint32_t least_between_prunings = 16;

  void append(tie& entry) noexcept;
  void prune() noexcept;

  linked_list<tie> ties_;
  /// Stale ties keep sessions in memory, so they are freed whenever the list may have doubled.
  std::uint32_t until_pruning_ = least_between_prunings;
};

} // namespace colloquy::detail
