#pragma once

// Which seeds a test of random deployments runs.

#include "heap.hpp"

#include <cstdint>
#include <cstdlib>
#include <string>

namespace deployments {

/// Making a protocol costs more than running it.
inline constexpr std::uint64_t seeds_per_protocol = 20;

#if defined(__OPTIMIZE__) && !defined(SANITIZER_OWNS_NEW)
inline constexpr std::uint64_t usual_seeds = 2000;
#else
inline constexpr std::uint64_t usual_seeds = 200;
#endif

inline std::uint64_t from_environment(const char* name, std::uint64_t otherwise) {
  const char* const given = std::getenv(name); // NOLINT(concurrency-mt-unsafe)
  return given != nullptr ? std::stoull(given) : otherwise;
}

struct seed_range {
  std::uint64_t first = from_environment("COLLOQUY_FIRST_SEED", 1);
  std::uint64_t end = first + from_environment("COLLOQUY_PROPERTY_CASES", usual_seeds);
};

/// What `judge` says, which is empty if all is well. Each session, stream and process is on the
/// heap, so this finds a leak of any of them. `judge` is told whether to count the run in its
/// totals.
template <class Judge> std::string judge_with_heap(Judge judge) {
  std::ptrdiff_t before = heap_in_use();
  std::string problem = judge(true);
  if (!problem.empty() || heap_in_use() == before) {
    return problem;
  }
  // The first use of a static allocates too, but only once.
  before = heap_in_use();
  problem = judge(false);
  return heap_in_use() == before ? problem : "memory has leaked\n";
}

} // namespace deployments
