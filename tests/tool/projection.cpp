// Checks the projection against a brute-force search that shares no code with it.
// With COLLOQUY_PROPERTY_CASES set, the first test prints what it found, by kind.

#include "oracle/census.hpp"

#include <support/catch.hpp>

#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <string>

namespace projection_tests {

/// The number of protocols that the environment asks for, or 0.
std::size_t cases_wanted() {
  const char* const wanted =
      std::getenv("COLLOQUY_PROPERTY_CASES"); // NOLINT(concurrency-mt-unsafe)
  return wanted != nullptr ? std::stoul(wanted) : 0;
}

constexpr oracle::limits quick{.capacity = 2, .backlog = 4, .states = 200};
constexpr oracle::limits thorough{.capacity = 3, .backlog = 6, .states = 10'000};

TEST_CASE("accepted random protocols are sound, and the advice for refused ones works") {
  const std::size_t wanted = cases_wanted();
  const std::size_t cases = wanted != 0 ? wanted : 200;
  oracle::census found{wanted != 0 ? thorough : quick};
  for (std::size_t seed = 0; seed < cases; ++seed) {
    found.add(oracle::generator::protocol(seed));
  }
  if (wanted != 0) {
    std::fputs(found.report().c_str(), stdout);
  }
  CHECK(found.report("wrong") == "");

  // Each kind of case must be common. The refusals also show that each check can fail.
  for (const char* const kind :
       {"sound: in all states", "accepted: by the classic rules too",
        "accepted: with several senders", "accepted: with a split",
        "accepted: with an announcement", "accepted: with a crash", "advice: announcing works",
        "advice: the repairs work", "refused: rightly, as a role waits",
        "refused: rightly, as a message stays unread", "refused: rightly, as an execution"}) {
    INFO(kind);
    CHECK(found.count(kind) >= cases / 100);
  }
}

TEST_CASE("the brute-force search notices a transition that is changed or missing") {
  std::size_t tried = 0;
  for (std::size_t seed = 0; tried < 30; ++seed) {
    const oracle::syntax source = oracle::generator::protocol(seed);
    oracle::compiled result = compile(source);
    if (result.problem || !source.marks.empty()) {
      continue;
    }
    const oracle::meaning protocol{source};
    const oracle::search before{protocol, result.machines, quick};
    oracle::automaton& machine = result.machines[seed % result.machines.size()];
    if (!before.compared || !before.exhaustive || machine.transitions.empty()) {
      continue;
    }
    const std::size_t index = (seed / 8) % machine.transitions.size();
    if (++tried % 2 == 0) {
      // The automaton is minimal, so any other target behaves differently.
      std::size_t& target = machine.transitions[index].target;
      target = target == 0 ? machine.states() : target - 1;
      machine.end_state();
    } else {
      machine.transitions.erase(machine.transitions.begin() + static_cast<std::ptrdiff_t>(index));
      for (std::size_t& start : machine.starts) {
        start -= start > index ? 1 : 0;
      }
    }
    INFO(oracle::spell(source));
    CHECK_FALSE(oracle::search{protocol, result.machines, thorough}.flaw.empty());
  }
}

} // namespace projection_tests
