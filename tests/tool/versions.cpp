#include <support/catch.hpp>
#include <support/random_protocol.hpp>

#include <versions/mixing.hpp>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <deque>
#include <map>
#include <random>
#include <string>

namespace version_tests {

using namespace colloquy::detail;

TEST_CASE("payloads match if they differ only in names and in optional fields at the end") {
  const auto verdict = [](std::string_view sent, std::string_view expected) {
    const payload_match found = match_payloads(sent, expected);
    return !found.obstacle.empty() ? found.obstacle : found.how.steps.empty() ? "same" : "reshaped";
  };
  CHECK(verdict("(a=i32,b=str)", "(x=i32,b=str)") == "same");
  CHECK(verdict("(a=i32,b=i32)", "(i32,i32)") == "same");
  CHECK(verdict("{proto:a.B:@i64*1/1000s}", "{proto:a.B:@i64*1/1000s}") == "same");
  CHECK(verdict("()", "(a=?i32)") == "reshaped");
  CHECK(verdict("ring[<i8|(a=[^0;2],b=??f32)>]", "ring[<i8|(a=[^0;2])>]") == "reshaped");
  CHECK_THAT(verdict("(a=i32,b=i32)", "(b=i32,c=i32)"), mentions("field b is number 2"));
  CHECK_THAT(verdict("(a=?i32)", "(new=?i32,a=?i32)"), mentions("field a is number 1"));
  CHECK_THAT(verdict("(a=(b=(c=i32)))", "(a=(b=(c=u32)))"), mentions("field a.b.c has i32"));
  CHECK_THAT(verdict("(i32)", "(i32,?i32,i32)"), mentions("the field 3, which is not optional"));
  CHECK_THAT(verdict("[i8;2]", "[i8;3]"), mentions("[i8;2] in the sender's version"));
  CHECK_THAT(verdict("ring[i8]", "[i8]"), mentions("ring[i8]"));
  CHECK_THAT(verdict("<i8|i16>", "<i8|i16|str>"), mentions("its payload is"));
  CHECK_THAT(verdict("<(a=i8)|[~1]>", "<(a=i8,b=?i8)|[~1]>"), mentions("recurs without a struct"));
  for (const std::string& wrong :
       {std::string{}, std::string{"(a=i32"}, std::string{"^0"}, std::string{"(^1)"},
        std::string{"i32)"}, std::string(100'000, '?') + "i32"}) {
    CHECK_THROWS_AS(match_payloads(wrong, "(i32)"), bad_schema);
  }
}

/// A version whose labels are known by name, so that it can be run beside another.
struct version {
  version(const syntax& written, const std::vector<automaton>& roles, std::uint64_t number)
      : machines{roles},
        described{"P", number, {written.roles.begin(), written.roles.end()}, {}, {}} {
    // Each version numbers the labels in its own way.
    for (std::size_t label = 0; label < count; ++label) {
      described.labels.push_back(
          {std::string{written.labels[(label + count - (number % count)) % count]}, "()"});
    }
    for (automaton renumbered : machines) {
      for (transition& step : renumbered.transitions) {
        step.act.label = (step.act.label / count * count) + ((step.act.label + number) % count);
      }
      described.steps.push_back(canonical_steps(renumbered));
    }
  }

  static constexpr std::size_t count = random_protocol::label_names.size();
  std::vector<automaton> machines;
  schema described;
};

/// Whether a random run, with channels of any length, stops short of the end.
bool gets_stuck(const std::vector<const version*>& by_role, std::mt19937_64& random) {
  std::vector<std::size_t> states(by_role.size(), 0);
  std::map<std::pair<std::size_t, std::size_t>, std::deque<std::size_t>> channels;
  for (int turn = 0; turn < 60; ++turn) {
    std::vector<std::pair<std::size_t, transition>> enabled;
    bool unfinished =
        std::ranges::any_of(channels, [](const auto& each) { return !each.second.empty(); });
    for (std::size_t role = 0; role < by_role.size(); ++role) {
      for (const transition& step : by_role[role]->machines[role].from(states[role])) {
        const std::deque<std::size_t>& waiting = channels[{step.act.peer, role}];
        unfinished = true;
        if (step.act.way == direction::send ||
            (!waiting.empty() && waiting.front() == step.act.label)) {
          enabled.emplace_back(role, step);
        }
      }
    }
    if (enabled.empty()) {
      return unfinished;
    }
    const auto [role, step] = enabled[random() % enabled.size()];
    step.act.way == direction::send ? channels[{role, step.act.peer}].push_back(step.act.label)
                                    : channels[{step.act.peer, role}].pop_front();
    states[role] = step.target;
  }
  return false;
}

/// Removes one branch from the first state in which `machine` chooses. Returns whether it had any.
bool stop_sending_one(automaton& machine) {
  for (std::size_t state = 0; state < machine.states(); ++state) {
    if (machine.from(state).size() > 1 && machine.from(state)[0].act.way == direction::send) {
      automaton fewer;
      for (std::size_t each = 0; each < machine.states(); ++each) {
        const std::span<const transition> steps = machine.from(each);
        for (const transition& step : steps.subspan(each == state ? 1 : 0)) {
          fewer.transitions.push_back(step);
        }
        fewer.end_state();
      }
      machine = fewer;
      return true;
    }
  }
  return false;
}

TEST_CASE("a mix of random versions is accepted only if no run of it gets stuck") {
  const char* const given = std::getenv("COLLOQUY_PROPERTY_CASES"); // NOLINT(concurrency-mt-unsafe)
  const std::uint64_t cases = given != nullptr ? std::stoull(given) : 150;
  std::size_t accepted = 0;
  std::size_t refused = 0;
  for (std::uint64_t seed = 0; seed < cases; ++seed) {
    INFO("seed " << seed);
    std::mt19937_64 random{seed};
    random_protocol maker{seed};
    const compiled first = maker.next_accepted();
    const version before{maker.written, {first.machines.begin(), first.machines.end()}, 0};
    const auto mixed_with = [&](const version& after) {
      std::vector<const version*> by_role;
      std::vector<const schema*> schemas;
      while (by_role.size() < before.machines.size()) {
        by_role.push_back(random() % 2 == 0 ? &before : &after);
        schemas.push_back(&by_role.back()->described);
      }
      return std::pair{by_role, judge_mix(schemas)};
    };

    version narrower = before;
    (void)std::ranges::any_of(narrower.machines, &stop_sending_one);
    REQUIRE(mixed_with({maker.written, narrower.machines, 1}).second.why == "");

    syntax changed = maker.written;
    term& any = changed.terms[random() % changed.terms.size()];
    any.label = any.kind == term_kind::message ? (any.label + 1) % version::count : any.label;
    if (const compiled second = compile(changed); !second.problem) {
      const version after{changed, {second.machines.begin(), second.machines.end()}, 2};
      const auto [by_role, verdict] = mixed_with(after);
      ++(verdict.why.empty() ? accepted : refused);
      for (int run = 0; run < 10 && verdict.why.empty(); ++run) {
        REQUIRE(!gets_stuck(by_role, random));
      }
    }
  }
  CHECK((accepted > cases / 10 && refused > cases / 10));
}

/// A sends B one of as many labels as it has `branches`, and beside that B sends A an x.
schema duplex(std::size_t branches) {
  syntax written{{"A", "B"}, {"x", "y"}, {}};
  const std::size_t both = written.open({term_kind::par});
  const std::size_t choice = written.open({term_kind::choice, 0});
  for (std::size_t label = 0; label < branches; ++label) {
    written.add({term_kind::message, 0, 1, label});
  }
  written.close(choice);
  written.add({term_kind::message, 1, 0, 0});
  written.close(both);
  const compiled checked = compile(written);
  return {"P",
          branches,
          {"A", "B"},
          {{"x", "()"}, {"y", "()"}},
          {canonical_steps(checked.machines[0]), canonical_steps(checked.machines[1])}};
}

TEST_CASE("versions with a par mix if their strands are subtypes") {
  const schema before = duplex(1);
  const schema after = duplex(2);
  CHECK(judge_mix(std::array{&before, &after}).is == mixing_verdict::kind::safe);
  CHECK(judge_mix(std::array{&after, &before}).is == mixing_verdict::kind::undecided);

  schema torn = before;
  torn.steps[0].erase(torn.steps[0].begin(), torn.steps[0].begin() + schema::numbers_in_a_step);
  CHECK_THROWS_AS(machines_of(torn), bad_schema);
}

} // namespace version_tests
