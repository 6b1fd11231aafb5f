#include <support/property.hpp>
#include <support/random_protocol.hpp>

#include <colloquy/protocol/kmc.hpp>
#include <tool/kmc/readers.hpp>

#include <map>
#include <random>
#include <string>

namespace kmc_tests {

using namespace colloquy::detail;
using namespace colloquy::tool;

/// The verdict, the bound, the run and what goes wrong.
std::string judge(const std::string& text, std::size_t max_bound = 4) {
  try {
    const source_file file{"test", text};
    const machine_system system =
        text.starts_with('.') ? read_machines(file) : read_local_types(file);
    const kmc_result found = check_kmc(system.machines, {max_bound, 10'000});
    constexpr std::array verdicts{"safe", "unsafe", "undecided", "too large"};
    std::string said = str(verdicts.at(static_cast<std::size_t>(found.verdict)), " ", found.bound);
    for (const kmc_result::step& step : found.run) {
      said += str(", ", describe(step, system.roles.views(), system.labels.views()));
    }
    return found.kind == violation_kind::no_violation
               ? said
               : str(said, ": ",
                     describe_violation(found, system.roles.views(), system.labels.views()));
  } catch (const diagnostic& wrong) {
    return str(static_cast<std::size_t>(wrong.level), " ", wrong.what());
  }
}

TEST_CASE("k-MC finds the least bound") {
  CHECK(judge("A: rec x . B!ping; {B?pong; x, B?quit; end}  B: rec y . A?ping; {A!pong; y, A!quit; "
              "end}") == "safe 1");
  const std::string three =
      "A: B!a; B!a; B!a; B?b; B?b; B?b; end  B: A!b; A!b; A!b; A?a; A?a; A?a; end";
  CHECK(judge(three) == "safe 3");
  CHECK(judge(three, 2) ==
        "undecided 2, A sends a to B, A sends a to B: A waits for ever for room to send a to B");
  CHECK(judge(".outputs .state graph p 1 ! a p .marking p .end -- one\n.outputs .state graph q 0 ? "
              "a q .marking q .end") == "safe 1");
}

TEST_CASE("k-MC gives a shortest run that gets stuck") {
  CHECK(judge("A: {B!a; B!b; B!c; end, B!d; end}  B: {A?a; A?b; A?c; A?e; end, A?d; A?e; end}") ==
        "unsafe 1, A sends d to B, B receives d from A: B waits for ever to receive e from A");
  CHECK(judge("A: B!a<int>; end  B: {A?a<bool>; end}") ==
        "unsafe 1: B waits for ever to receive a<bool> from A");
  CHECK(judge("A: B!a; end  B: end") ==
        "unsafe 1, A sends a to B: B never receives the a that A has sent");
}

TEST_CASE("k-MC needs bound independence where a state has several peers") {
  CHECK_THAT(judge("A: C!a; end  B: C!b; end  C: {A?a; B?b; end, B?b; A?a; end}"),
             mentions("undecided 4") && mentions("a race decides"));
  // B can send only after it has heard from C, so it cannot overtake A.
  CHECK(judge("A: C!a; end  B: C?go; C!b; end  C: {A?a; B!go; B?b; end, B?b; end}") == "safe 1");
  CHECK_THAT(judge("A: B!a; {B!a; C!c; end, C!c; B!a; end}  B: A?a; A?a; end  C: A?c; end", 1),
             mentions("a full channel decides"));
}

TEST_CASE("what k-MC cannot judge is refused with its place") {
  CHECK_THAT(judge("A: {B!a; end, B?b; end}  B: end"),
             mentions("3 test:1:4: error: A has a mixed choice"));
  CHECK_THAT(judge("Alice: Bbo!a; end\nBob: end"),
             mentions("1 test:1:8") && mentions("did you mean Bob?"));
  CHECK_THAT(judge("A: A!a; end"), mentions("which is itself"));
  CHECK_THAT(judge("A: B!a; x  B: end"), mentions("the jump to x is unbound"));
  CHECK_THAT(judge("A: B!a end"), mentions("no machine B"));
  CHECK_THAT(judge("A: " + std::string(2000, '{')),
             mentions("3 ") && mentions("deeper than the limit"));
  CHECK(judge("A: rec x . {B!a; x, B!b; x}  B: end", 64) == "too large 13");
}

/// Two to four machines whose states each talk to one peer.
plain_vector<automaton> random_system(std::uint64_t seed) {
  std::mt19937_64 random{seed};
  plain_vector<automaton> machines = random_protocol{seed}.next_accepted().machines;
  // Most independent machines deadlock at once, so disturb a system that works.
  for (std::size_t changes = random() % 4; changes > 0; --changes) {
    automaton& machine = machines[random() % machines.size()];
    const std::size_t state = random() % machine.states();
    if (machine.from(state).empty()) {
      continue;
    }
    transition& step = machine.transitions[machine.starts[state]];
    if (random() % 2 == 0) {
      step.target = random() % machine.states();
    } else if (machine.from(state).size() == 1 && machine.from(step.target).size() == 1) {
      std::swap(step.act, machine.transitions[machine.starts[step.target]].act);
    }
  }
  return machines;
}

TEST_CASE("the reduced search agrees with the exhaustive one") {
  std::map<std::pair<kmc_verdict, bool>, int> seen;
  check_property(1500, [&] {
    const plain_vector<automaton> machines = random_system(any_seed());
    const kmc_result full = check_kmc(machines, {3, 3000, false});
    if (full.verdict == kmc_verdict::too_large) {
      return;
    }
    const kmc_result reduced = check_kmc(machines, {3, 12'000, true});
    RC_ASSERT(static_cast<int>(reduced.verdict) == static_cast<int>(full.verdict));
    RC_ASSERT(reduced.bound == full.bound);
    RC_ASSERT(reduced.run.size() == full.run.size());
    ++seen[{full.verdict, full.bound > 1}];
  });
  CHECK(seen[{kmc_verdict::safe, false}] > 100);
  CHECK(seen[{kmc_verdict::unsafe, false}] > 100);
  CHECK(seen[{kmc_verdict::undecided, true}] > 10);
}

TEST_CASE("no accepted protocol gets stuck") {
  check_property(1000, [] {
    const plain_vector<automaton> machines = random_protocol{any_seed()}.next_accepted().machines;
    for (std::size_t role = 0; role < machines.size(); ++role) {
      const network<automaton> net{machines, role};
      const configurations space{net, 1, false, 100'000};
      const liveness live{net, space};
      RC_ASSERT(live.unsafe().kind == violation_kind::no_violation &&
                live.blocked_sender().kind == violation_kind::no_violation);
    }
  });
}

} // namespace kmc_tests
