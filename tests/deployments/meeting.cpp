// Nodes without addresses that meet by a key.

#include "pair.hpp"

#include <map>
#include <random>

namespace pair_tests {
namespace {

/// A and D have no address. Each sends its number to B, and gets the other's. A also tells C.
struct Match : protocol<roles<A, B, C, D>, msg<A, B, Ping>, msg<D, B, Ping>, msg<B, A, Pong>,
                        msg<B, D, Pong>, msg<A, C, Quit>, msg<B, C, Quit>> {};

cq::tcp::config quiet() {
  cq::tcp::config made = deployed();
  made.log = [](std::string_view /*line*/) {};
  return made;
}

cq::task<int> play_a(node& own, std::string key, int number) {
  auto s = co_await own.join<Match, A>(key);
  auto [other, rest] = co_await std::move(s).send<Ping>(number).recv();
  (void)co_await std::move(rest).send<Quit>().close();
  co_return other.n;
}

cq::task<int> play_d(node& own, std::string key, int number) {
  auto s = co_await own.join<Match, D>(key);
  auto [other, end] = co_await std::move(s).send<Ping>(number).recv();
  (void)co_await std::move(end).close();
  co_return other.n;
}

cq::task<> referee(cq::endpoint<Match, B> s, std::map<std::string, int>& keys) {
  ++keys[cq::tcp::key_of(s)];
  Ping first;
  Ping second;
  auto heard = co_await std::move(s).recv(first).recv(second);
  (void)co_await std::move(heard).send<Pong>(second.n).send<Pong>(first.n).send<Quit>().close();
}

cq::task<cq::tcp::served> serve_matches(node& own, std::map<std::string, int>& keys,
                                        std::size_t seats = 100) {
  return own.serve<Match, B>(
      [&](auto s) { return referee(std::move(s), keys); }, {},
      cq::tcp::serving{}.max_sessions(seats).on_failure([](const std::exception_ptr&) {}));
}

cq::task<> witness(cq::endpoint<Match, C> s) {
  (void)co_await std::move(s).recv(std::ignore).recv(std::ignore).close();
}

void add_witness(cluster& net, const cq::tcp::config& settings) {
  net.add_server("third", settings, [](node& own) {
    return own.serve<Match, C>(
        witness, {},
        cq::tcp::serving{}.max_sessions(2).on_failure([](const std::exception_ptr&) {}));
  });
}

using player = cq::task<int> (*)(node&, std::string, int);

cq::task<> play_later(player play, node& own, moment delay, int table, int& partner) {
  co_await cq::sleep(delay);
  std::string key = "table " + std::to_string(table);
  partner = co_await play(own, key, table);
}

/// Gives up at any moment, also in the midst of being summoned.
cq::task<> flit(node& own, moment delay, moment stay) {
  co_await cq::sleep(delay);
  (void)co_await cq::race(attempt(play_a(own, "no partner", 0)), cq::sleep(stay));
}

TEST_CASE("guests meet those of their key, in any order, at the same replica, while replicas come "
          "and go") {
  constexpr int tables = 6;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    std::mt19937_64 random{seed};
    const auto any_time = [&] { return moment{1us * (random() % 30'000)}; };
    cq::tcp::config shared = quiet();
    shared.roles["B"].address = seed % 2 == 0 ? "server:1" : "server:1,server:2,server:3";
    std::map<std::string, int> keys;
    std::map<std::pair<bool, int>, int> partners;
    const auto went = simulate_cluster(seed, calm(), [&](cluster& net) {
      for (const bool first : {true, false}) {
        net.add(first ? "a" : "d", shared, [&, first](node& own) -> cq::task<> {
          std::vector<cq::task<>> all;
          for (int table = 1; table <= tables; ++table) {
            all.push_back(play_later(first ? &play_a : &play_d, own, any_time(), table,
                                     partners[{first, table}]));
          }
          all.push_back(flit(own, any_time(), any_time()));
          co_await cq::all(std::move(all));
        });
      }
      for (int replica = 1; replica <= (seed % 2 == 0 ? 1 : 3); ++replica) {
        cq::tcp::config own_settings = shared;
        own_settings.roles["B"].listen = "server:" + std::to_string(replica);
        net.add_server("server" + std::to_string(replica), own_settings,
                       [&, replica](node& own) -> cq::task<> {
                         co_await cq::sleep(any_time());
                         const auto leave = [&]() -> cq::task<> {
                           if (replica == 2) {
                             co_await cq::sleep(any_time());
                             own.drain();
                           }
                         };
                         co_await cq::all(serve_matches(own, keys, 1 + (seed % 3)), leave());
                       });
      }
      add_witness(net, shared);
    });
    INFO("seed " << seed);
    REQUIRE(went.problem == "");
    CHECK(std::ranges::all_of(partners,
                              [](const auto& each) { return each.second == each.first.second; }));
    CHECK((keys.size() == tables &&
           std::ranges::all_of(keys, [](const auto& each) { return each.second == 1; })));
    CHECK(went.elapsed < 2s);
  }
}

TEST_CASE("whatever befalls a meeting, every guest has an answer in time") {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    cq::tcp::config shared = quiet();
    shared.setup_timeout = 1s;
    shared.peer_timeout = shared.handshake_timeout = shared.linger = 400ms;
    std::map<std::string, int> keys;
    const auto went = simulate_cluster(
        seed,
        {.most_incidents = 3, .longest_gap = 40, .longest_delay = 1ms, .longest_outage = 600ms},
        [&](cluster& net) {
          for (const player play : {&play_a, &play_d}) {
            net.add(play == &play_a ? "a" : "d", shared, [play, seed](node& own) -> cq::task<> {
              (void)co_await cq::race(attempt(play(own, "k", 1)),
                                      cq::sleep(1us * (seed * 211 % 9000)));
              co_await cq::all(attempt(play(own, "k", 2)), attempt(play(own, "k", 3)));
            });
          }
          net.add_server("server", shared, [&](node& own) { return serve_matches(own, keys); });
          add_witness(net, shared);
        });
    INFO("seed " << seed);
    REQUIRE(went.problem == "");
  }
}

TEST_CASE("waiting guests are bounded and time out, but the last of a key always gets in") {
  cq::tcp::config shared = quiet();
  shared.limits.waiting_joins = 2;
  cq::tcp::config hasty = shared;
  hasty.setup_timeout = 5s;
  const bool server_is_hasty = GENERATE(false, true);
  std::map<std::string, int> keys;
  std::vector<ending_seen> seen(4);
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("guests", server_is_hasty ? shared : hasty, [&](node& own) -> cq::task<> {
      int partner = 0;
      co_await cq::all(note_ending(play_later(&play_a, own, 0s, 1, partner), seen[0]),
                       note_ending(play_later(&play_a, own, 0s, 2, partner), seen[1]),
                       note_ending(play_later(&play_a, own, 1s, 3, partner), seen[2]),
                       note_ending(play_later(&play_d, own, 2s, 1, partner), seen[3]));
    });
    net.add_server("server", server_is_hasty ? hasty : shared,
                   [&](node& own) { return serve_matches(own, keys); });
    add_witness(net, shared);
  });
  REQUIRE(went.problem == "");
  CHECK((seen[0].told.ok && seen[3].told.ok));
  check_killed(seen[2].told, errc::limit_exceeded, "B");
  check_killed(seen[1].told, errc::timeout, server_is_hasty ? "B" : "A");
  CHECK_THAT(seen[1].told.what,
             mentions("after 5 s of set-up, waiting for D to join with the key \"table 2\""));
}

struct Gossip : protocol<roles<A, B, D>, msg<A, B, Ping>, msg<A, D, Ping>, msg<D, B, Ping>> {};

TEST_CASE("two guests that talk to each other are each told that neither has an address") {
  ending_seen first;
  ending_seen second;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("a", quiet(), [&](node& own) { return note_ending(own.join<Gossip, A>("k"), first); });
    net.add("d", quiet(), [&](node& own) { return note_ending(own.join<Gossip, D>("k"), second); });
    net.add_server("server", quiet(), [](node& own) {
      return own.serve<Gossip, B>([](auto s) { return doze(std::move(s)); });
    });
  });
  REQUIRE(went.problem == "");
  for (const ending_seen& seen : {first, second}) {
    CHECK((seen.told.code == errc::handshake_failed && seen.at < 1s));
    CHECK_THAT(seen.told.what, mentions("A and D talk to each other, but neither has an address"));
  }
}

} // namespace
} // namespace pair_tests
