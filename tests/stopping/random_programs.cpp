// Plays random programs on the real runtime, and has the reference model judge each run.
//
// COLLOQUY_PROPERTY_CASES sets the number of seeds, and COLLOQUY_FIRST_SEED where they start.

#include "actor.hpp"
#include "verdict.hpp"

#include <support/catch.hpp>

#include <cstdlib>
#include <iostream>

namespace stopping {
namespace {

/// With this many, each cell of the table is exercised.
constexpr std::uint64_t enough_seeds = 20'000;
// Unoptimised and under a sanitizer, a seed takes thirty times as long.
#ifdef __OPTIMIZE__
constexpr std::uint64_t usual_seeds = enough_seeds;
#else
constexpr std::uint64_t usual_seeds = enough_seeds / 5;
#endif

std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* const value = std::getenv(name); // NOLINT(concurrency-mt-unsafe)
  return value != nullptr ? std::stoull(value) : otherwise;
}

void require_exercised(const coverage& seen) {
  constexpr std::array<const char*, columns> events{"a stop becomes due",
                                                    "a watched kill becomes due", "its wait ends"};
  for (std::size_t row = 0; row <= waiting_verbs; ++row) {
    const bool waits = row < waiting_verbs;
    for (std::size_t event = 0; event < (waits ? columns : columns - 1); ++event) {
      INFO((waits ? name_of(static_cast<verb>(row)) : "runs, or is queued")
           << ": " << events[event]);
      CHECK(seen.cells[row][event] > 0);
    }
  }
  for (std::size_t index = 0; index < feats; ++index) {
    INFO("the enumerator of `feat` with the value " << index);
    CHECK(seen.others[index] > 0);
  }
}

void play_and_judge(std::uint64_t seed, coverage& seen) {
  const program plan = generate(seed);
  const trace reports = play(plan);
  const std::optional<violation> broken = judge(plan, reports, seen);
  if (broken) {
    // Not through Catch2, which would wrap the lines.
    std::cerr << describe(plan) << "\n\n" << describe(reports, broken->at) << std::flush;
    FAIL("seed " << seed << ": the last line above breaks the rule that " << broken->rule);
  }
}

} // namespace

// About one program in a million drops a parameter while its dead session still has an endpoint
// queued.
TEST_CASE("a task is not interrupted by the kill of the endpoint that it is dropping") {
  coverage seen;
  play_and_judge(1'405'929, seen);
  play_and_judge(1'977'745, seen);
}

TEST_CASE("random trees of tasks are stopped as the table says") {
  const std::uint64_t first = setting("COLLOQUY_FIRST_SEED", 1);
  const std::uint64_t seeds = setting("COLLOQUY_PROPERTY_CASES", usual_seeds);
  coverage seen;
  for (std::uint64_t seed = first; seed < first + seeds; ++seed) {
    play_and_judge(seed, seen);
  }
  if (seeds >= enough_seeds) {
    require_exercised(seen);
  }
}

} // namespace stopping
