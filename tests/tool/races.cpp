#include <support/property.hpp>
#include <support/random_protocol.hpp>

#include <colloquy/protocol/kmc.hpp>
#include <tool/kmc/readers.hpp>

#include <algorithm>
#include <array>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

namespace race_tests {

using namespace colloquy::detail;
using namespace colloquy::tool;

std::vector<automaton> read(const std::string& text) {
  return read_local_types(source_file{"test", text}).machines;
}

std::string judge(const std::vector<automaton>& machines, std::size_t max_bound = 3) {
  const kmc_result found = check_kmc(machines, {max_bound, 10'000});
  if (found.verdict == kmc_verdict::safe) {
    return str("safe ", found.bound);
  }
  return found.kind == violation_kind::race ? "race" : "neither";
}

/// Tries every interleaving with channels of some capacity, and shares no code with k-MC.
class brute_force {
public:
  bool race = false;  ///< Whether a role can have a choice between two peers' messages.
  bool stuck = false; ///< Whether all can come to a halt with a role waiting or a message unread.
  bool complete = true;

  brute_force(const std::vector<automaton>& machines, std::size_t capacity)
      : machines_{machines}, roles_{machines.size()}, capacity_{capacity}, mortal_(roles_, false) {
    for (const automaton& machine : machines) {
      for (const transition& step : machine.transitions) {
        mortal_[step.act.peer] = mortal_[step.act.peer] || step.act.crash;
      }
    }
    reach({std::vector<std::size_t>(roles_, 0), std::vector<std::string>(roles_ * roles_)});
    for (std::size_t i = 0; i < queue_.size() && !race && complete; ++i) {
      expand(*queue_[i]);
      complete = queue_.size() < 20'000;
    }
  }

private:
  static constexpr std::size_t crashed = none;
  /// Each role's state, and each channel's labels.
  using world = std::pair<std::vector<std::size_t>, std::vector<std::string>>;

  void reach(world next) {
    if (const auto [place, added] = seen_.insert(std::move(next)); added) {
      queue_.push_back(&*place);
    }
  }

  void expand(const world& now) {
    bool moves = false;
    bool unfinished = false;
    for (std::size_t role = 0; role < roles_; ++role) {
      if (now.first[role] == crashed) {
        continue;
      }
      std::size_t senders = 0;
      for (const transition& step : machines_[role].from(now.first[role])) {
        unfinished = true;
        if (take(now, role, step)) {
          moves = true;
          senders += step.act.way == direction::receive ? 1U : 0U;
        }
      }
      race = race || senders > 1;
      for (std::size_t peer = 0; peer < roles_; ++peer) {
        unfinished = unfinished || !now.second[(peer * roles_) + role].empty();
      }
    }
    stuck = stuck || (unfinished && !moves);
  }

  bool take(const world& now, std::size_t role, const transition& step) {
    const action& act = step.act;
    const bool sends = act.way == direction::send;
    const std::size_t channel = sends ? (role * roles_) + act.peer : (act.peer * roles_) + role;
    const std::string& held = now.second[channel];
    const bool peer_crashed = now.first[act.peer] == crashed;
    if (sends && mortal_[role] && !act.implicit) {
      world next = now;
      next.first[role] = crashed;
      reach(std::move(next));
    }
    if (sends       ? held.size() == capacity_ && !peer_crashed
        : act.crash ? !held.empty() || !peer_crashed
                    : !held.starts_with(static_cast<char>(act.label))) {
      return false;
    }
    world next = now;
    next.first[role] = step.target;
    if (!sends) {
      next.second[channel].erase(0, 1);
    } else if (!peer_crashed) {
      next.second[channel].push_back(static_cast<char>(act.label));
    }
    reach(std::move(next));
    return true;
  }

  const std::vector<automaton>& machines_;
  std::size_t roles_;
  std::size_t capacity_;
  std::vector<bool> mortal_;
  std::set<world> seen_;
  std::vector<const world*> queue_;
};

TEST_CASE("an earlier message along a chain of causes makes no race") {
  // The Supervisor says stop only after `done`, which may queue behind `started`.
  CHECK(judge(read("Client: Server!request; end "
                   "Supervisor: Server?started; Server?done; Server!stop; end "
                   "Server: Supervisor!started; {Client?request; Supervisor!done; Supervisor?stop; "
                   "end, Supervisor?stop; end}")) == "safe 1");
  CHECK(judge(read("Client: rec x . Server!request; Server?reply; x "
                   "Supervisor: rec x . Server?ready; Server?done; Server!reset; x "
                   "Server: rec x . Supervisor!ready; {Client?request; Supervisor!done; "
                   "Supervisor?reset; Client!reply; x, Supervisor?reset; x}")) == "safe 1");
  // The earlier message is in the second channel of the chain.
  CHECK(judge(read("A: C!a; end  Relay: B!early; C?go; B!go; end "
                   "B: Relay?early; Relay?go; C!b; end "
                   "C: {A?a; Relay!go; B?b; end, B?b; end}")) == "safe 1");
}

TEST_CASE("a rival that needs only the earlier message races") {
  CHECK(judge(read("Client: Server!request; end "
                   "Supervisor: Server?started; Server!stop; Server?done; end "
                   "Server: Supervisor!started; {Client?request; Supervisor!done; Supervisor?stop; "
                   "end, Supervisor?stop; end}")) == "race");
}

TEST_CASE("a message behind another in its channel is no rival") {
  CHECK(judge(read("A: C!a; end  B: C!first; C!b; end "
                   "C: {A?a; B?first; B?b; end, B?b; end}")) == "safe 1");
}

TEST_CASE("a race that only longer channels allow is a race") {
  const std::array systems{
      // B is held back by its full channel to D, which waits for C.
      read("A: C!a; end  B: D!x; D!x; C!b; end  D: C?go; B?x; B?x; end "
           "C: {A?a; D!go; B?b; end, B?b; end}"),
      // Then by a second channel too, which is still empty when C receives.
      read("A: C!a; end  B: D!x; D!x; E!y; E!y; C!b; end  D: C?go; B?x; B?x; end "
           "E: C?go; B?y; B?y; end  C: {A?a; D!go; E!go; B?b; end, B?b; end}"),
      // R's message to B is older than what R hears from C, though B reads it later.
      read("A: C!a; end  R: B!m; C?go; D!go; end  D: R?go; B?x; B?x; end "
           "B: D!x; D!x; R?m; C!b; end  C: {A?a; R!go; B?b; end, B?b; end}")};
  for (const std::vector<automaton>& machines : systems) {
    CHECK_FALSE(brute_force{machines, 1}.race);
    CHECK(brute_force{machines, 2}.race);
    CHECK(judge(machines, 1) == "race");
  }
}

using draft = plain_vector<plain_vector<transition>>; ///< A machine's transitions, by state.

constexpr automaton machine_of(const draft& states) {
  automaton machine;
  for (const plain_vector<transition>& steps : states) {
    machine.transitions.insert(machine.transitions.end(), steps.begin(), steps.end());
    machine.end_state();
  }
  return machine;
}

/// A server that takes a request or finds that its supervisor has crashed, which the supervisor can
/// do once it has heard from the server `reports` times.
constexpr violation_kind supervised(std::size_t reports) {
  enum : std::size_t { client, supervisor, server };
  enum : std::size_t { request, report, stop, crash };
  const action sends_report{direction::send, supervisor, report};
  const action hears_report{direction::receive, server, report};
  const action sends_stop{direction::send, server, stop};
  const action finds_crash{direction::receive, supervisor, crash, false, true};
  const std::array machines{
      machine_of({{{{direction::send, server, request}, 1}}, {}}),
      machine_of({{{hears_report, 1}},
                  {{reports == 1 ? sends_stop : hears_report, 2}},
                  {{reports == 1 ? hears_report : sends_stop, 3}},
                  {}}),
      machine_of({{{sends_report, 1}},
                  {{{direction::receive, client, request}, 2}, {finds_crash, 4}},
                  {{sends_report, 3}},
                  {{{direction::receive, supervisor, stop}, 4}, {finds_crash, 4}},
                  {}})};
  return check_kmc(machines, {}).kind;
}

TEST_CASE("a crash is a rival like a message, also during compilation") {
  STATIC_REQUIRE(supervised(1) == violation_kind::race);
  STATIC_REQUIRE(supervised(2) == violation_kind::no_violation);
}

/// Three to five roles that pass some bursts of messages, once or for ever.
std::vector<draft> random_script(std::mt19937_64& random) {
  std::vector<draft> roles(3 + (random() % 3));
  std::size_t to = 0;
  for (std::size_t bursts = 3 + (random() % 7); bursts > 0; --bursts) {
    const std::size_t from = random() % 2 == 0 ? to : random() % roles.size();
    to = (from + 1 + (random() % (roles.size() - 1))) % roles.size();
    for (std::size_t messages = 1 + (random() % 2); messages > 0; --messages) {
      const std::size_t label = random() % 2;
      roles[from].push_back({{{direction::send, to, label}, roles[from].size() + 1}});
      roles[to].push_back({{{direction::receive, from, label}, roles[to].size() + 1}});
    }
  }
  const bool loops = random() % 3 == 0;
  for (draft& role : roles) {
    if (loops && !role.empty()) {
      role.back()[0].target = 0;
    } else {
      role.emplace_back();
    }
  }
  return roles;
}

/// The roles of a protocol with choices.
std::vector<draft> random_projections(std::uint64_t seed) {
  std::vector<draft> roles;
  for (const automaton& machine : random_protocol{seed}.next_accepted().machines) {
    draft& role = roles.emplace_back();
    for (std::size_t state = 0; state < machine.states(); ++state) {
      role.emplace_back(machine.from(state).begin(), machine.from(state).end());
    }
  }
  return roles;
}

/// A system that worked, until some states came to talk to a second peer too.
std::vector<automaton> random_system(std::uint64_t seed) {
  constexpr std::size_t crash = 100;
  std::mt19937_64 random{seed};
  std::vector<draft> roles = random() % 4 == 0 ? random_projections(seed) : random_script(random);
  std::size_t rivals = 1 + (random() % 2);
  for (int tries = 0; tries < 100 && rivals > 0; ++tries) {
    draft& role = roles[random() % roles.size()];
    plain_vector<transition>& steps = role[random() % role.size()];
    const plain_vector<transition>& others = role[random() % role.size()];
    if (steps.empty() || others.empty()) {
      continue;
    }
    transition rival = others[random() % others.size()];
    const bool receives = rival.act.way == direction::receive;
    if (steps[0].act.way == rival.act.way && (receives || random() % 4 == 0) &&
        std::ranges::none_of(
            steps, [&](const transition& step) { return step.act.peer == rival.act.peer; })) {
      if (receives && random() % 8 == 0) {
        rival.act = {direction::receive, rival.act.peer, crash, false, true};
      }
      steps.push_back(rival);
      --rivals;
    }
  }
  std::vector<automaton> machines(roles.size());
  std::ranges::transform(roles, machines.begin(), machine_of);
  return machines;
}

TEST_CASE("k-MC finds the races that a search with longer channels finds, and no others") {
  std::map<std::string, int> seen;
  check_property(200, [&] {
    const std::vector<automaton> machines = random_system(any_seed());
    const kmc_result found = check_kmc(machines, {1 + (any_seed() % 2), 3000});
    if (found.kind == violation_kind::race) {
      const brute_force longer{machines, 64};
      RC_ASSERT(longer.race || !longer.complete);
      ++seen[!longer.race                              ? "unconfirmed"
             : brute_force{machines, found.bound}.race ? "race"
                                                       : "race in longer channels"];
    } else if (found.verdict == kmc_verdict::safe || found.verdict == kmc_verdict::unsafe) {
      const brute_force longer{machines, found.bound + 3};
      RC_ASSERT(!longer.race);
      RC_ASSERT(!longer.stuck || found.verdict == kmc_verdict::unsafe);
      ++seen[longer.complete ? "no race" : "no race so far"];
    }
  });
  CHECK(seen["no race"] > 40);
  CHECK(seen["race"] > 20);
  CHECK(seen["race in longer channels"] > 0);
  CHECK(seen["unconfirmed"] == 0);
}

} // namespace race_tests
