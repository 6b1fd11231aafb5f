// Checks the machine, not the library. Workers wake each other by a store and then a load, both
// sequentially consistent. An emulator that swaps the two makes the other tests hang now and then.

#include <sched.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <latch>
#include <thread>
#include <vector>

namespace {

constexpr std::uint32_t rounds = 4'000'000;

struct counter {
  alignas(64) std::atomic<std::uint32_t> stores{0};
  /// How many of the other's stores it saw after each of its own.
  alignas(64) std::vector<std::uint32_t> saw = std::vector<std::uint32_t>(rounds);

  void count_beside(const counter& other, std::latch& start) {
    start.arrive_and_wait();
    for (std::uint32_t round = 0; round < rounds; ++round) {
      stores.store(round + 1);
      saw[round] = other.stores.load();
    }
  }
};

/// The rounds of `one` that missed a store of a round of `other` which missed theirs too.
std::size_t missed_both_ways(const counter& one, const counter& other) {
  std::size_t found = 0;
  for (std::uint32_t round = 0; round < rounds; ++round) {
    const std::uint32_t first_missed = one.saw[round];
    if (first_missed < rounds && other.saw[first_missed] <= round) {
      ++found;
    }
  }
  return found;
}

std::size_t count_faults() {
  counter one;
  counter other;
  std::latch start{2};
  std::thread beside{[&] { other.count_beside(one, start); }};
  one.count_beside(other, start);
  beside.join();
  return missed_both_ways(one, other);
}

bool has_one_core() {
  cpu_set_t allowed;
  return sched_getaffinity(0, sizeof allowed, &allowed) == 0 && CPU_COUNT(&allowed) == 1;
}

} // namespace

int main() {
  // On a busy machine, many tries pass before both threads have a core at once.
  for (int tries = has_one_core() ? 1 : 30; tries > 0; --tries) {
    if (const std::size_t faults = count_faults(); faults != 0) {
      std::cerr << "In " << faults << " of " << rounds
                << " rounds, a sequentially consistent load went ahead of the store before it. If "
                   "this is an emulator, keep it to one core, as cmake/run-aarch64 does.\n";
      return 1;
    }
  }
}
