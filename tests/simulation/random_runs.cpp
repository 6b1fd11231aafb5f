// Random protocols, schedules and faults, on the real runtime.

#include <support/outcome.hpp>
#include <support/property.hpp>
#include <support/random_protocol.hpp>

#include <colloquy/testing.hpp>

#include <algorithm>
#include <atomic>
#include <map>
#include <set>

namespace random_run_tests {

using cq::errc;

using namespace cq::detail;

constexpr std::size_t labels = random_protocol::label_names.size();

/// A protocol whose tables are made at run time.
struct loaded {
  explicit loaded(std::uint64_t seed) : maker{seed} {}

  random_protocol maker;
  compiled source = maker.next_accepted();
  table<table_size{4, 2000, 4000, 32, 2000}> tables{source};
  protocol_view view = tables.view(maker.written.roles, maker.written.labels);
  session_kind kind{"Random", view,
                    payload_types<with_announcements<type_list<Tracked, Tracked, Tracked>>::type>};
  mesh layout{kind};
};

/// What one role saw.
struct diary {
  using messages = std::vector<std::pair<std::size_t, int>>; ///< Labels and values.
  std::map<std::size_t, messages> sent, received;            ///< By peer.
  std::vector<action> steps;
  std::string outcome;
};

cq::task<> play_and_note(untyped_endpoint own, std::uint64_t seed, diary& noted) {
  std::minstd_rand random{static_cast<std::uint32_t>(seed)};
  try {
    for (int serial = 0; !own.where().ended(); ++serial) {
      if (serial == 40) {
        own.fail(errc::cancelled, "had enough");
        noted.outcome = "left";
        co_return;
      }
      if (own.where().receives()) {
        co_await own.receive([&](std::size_t label, std::size_t from, void* payload) {
          if (label < labels) {
            noted.received[from].emplace_back(label, static_cast<Tracked*>(payload)->value);
            noted.steps.push_back({direction::receive, from, label});
          }
        });
        continue;
      }
      const action act = own.where().moves()[random() % own.where().moves().size()].act;
      co_await own.send(act.label, act.peer, [&](void* at, bool /*last*/) {
        ::new (at) Tracked{serial};
        noted.sent[act.peer].emplace_back(act.label, serial);
        noted.steps.push_back(act);
      });
    }
    co_await own.close();
    noted.outcome = "closed";
  } catch (const cq::session_error& killed) {
    noted.outcome = killed.what();
  } catch (const cq::testing::injected_exception&) {
    noted.outcome = "left";
  }
}

std::vector<cq::task<>> open_roles(const loaded& protocol, const cq::options& limits,
                                   std::uint64_t seed, std::vector<diary>& diaries) {
  session& opened = protocol.layout.open(limits.colloquy_settings());
  diaries.resize(protocol.view.roles.size());
  std::vector<cq::task<>> roles;
  roles.reserve(diaries.size());
  for (std::size_t role = 0; role < diaries.size(); ++role) {
    roles.push_back(play_and_note({&opened.port_of(role), 0}, seed + role, diaries[role]));
  }
  return roles;
}

/// Whether the automaton can take `steps`, with any announcements between them, and then be at its
/// end if it must.
bool allows(const automaton& machine, std::span<const action> steps, bool must_end) {
  plain_vector<std::pair<std::size_t, std::size_t>> reached{{0, 0}};
  for (std::size_t i = 0; i < reached.size(); ++i) {
    const auto [state, taken] = reached[i];
    if (taken == steps.size() && (!must_end || machine.from(state).empty())) {
      return true;
    }
    for (const transition& each : machine.from(state)) {
      if (each.act.label >= labels) {
        intern(reached, {each.target, taken});
      } else if (taken < steps.size() &&
                 steps[taken] == action{each.act.way, each.act.peer, each.act.label}) {
        intern(reached, {each.target, taken + 1});
      }
    }
  }
  return false;
}

void judge(const loaded& protocol, std::vector<diary>& diaries) {
  RC_ASSERT(Tracked::alive == 0);
  std::set<std::string> outcomes;
  for (const diary& each : diaries) {
    outcomes.insert(each.outcome);
  }
  const bool closed = outcomes.contains("closed");
  const bool left = outcomes.erase("left") != 0;
  RC_ASSERT(outcomes.size() <= 1U && !outcomes.contains("") && !(closed && left));
  for (std::size_t role = 0; role < diaries.size(); ++role) {
    RC_ASSERT(allows(protocol.source.machines[role], diaries[role].steps, closed));
    for (std::size_t peer = 0; peer < diaries.size(); ++peer) {
      diary::messages sent = diaries[peer].sent[role];
      const diary::messages& received = diaries[role].received[peer];
      sent.resize(closed ? sent.size() : std::min(sent.size(), received.size()));
      RC_ASSERT(received == sent);
    }
  }
}

constexpr std::uint64_t sessions_per_case = 20;

TEST_CASE("in simulation every role ends and agrees and each payload is destroyed once") {
  check_property(150, [] {
    const auto protocol = std::make_unique<loaded>(any_seed());
    std::mt19937_64 random{any_seed()};
    for (std::uint64_t i = 0; i < sessions_per_case; ++i) {
      const cq::testing::trial tried{random(), static_cast<cq::testing::fault>(random() % 6),
                                     random() % 30};
      const auto limits = cq::options{}.capacity(1 + (random() % 3));
      std::vector<diary> diaries;
      const auto went = cq::testing::simulate(
          [&]() -> cq::task<> {
            co_await cq::all(open_roles(*protocol, limits, tried.seed, diaries));
          },
          tried);
      RC_ASSERT(went.problem == "");
      judge(*protocol, diaries);
    }
  });
}

TEST_CASE("the same holds on threads with a stop that races the roles") {
  cq::thread_pool pool{3};
  check_property(100, [&] {
    const auto protocol = std::make_unique<loaded>(any_seed());
    std::mt19937_64 random{any_seed()};
    for (std::uint64_t i = 0; i < sessions_per_case; ++i) {
      std::stop_source stop;
      std::vector<diary> diaries;
      const auto limits = cq::options{}.capacity(1 + (random() % 3)).stop_token(stop.get_token());
      auto roles = open_roles(*protocol, limits, random(), diaries);
      auto running = random() % 2 == 0 ? pool.spawn(cq::spread, std::move(roles))
                                       : pool.spawn(std::move(roles));
      if (random() % 2 == 0) {
        for (std::uint64_t looks = random() % 2000; looks > 0 && !running.done(); --looks) {
        }
        stop.request_stop();
      }
      running.join();
      judge(*protocol, diaries);
    }
  });
}

} // namespace random_run_tests
