// How a node uses the workers of its pool.

#include "players.hpp"

#include <list>
#include <map>
#include <set>
#include <stdexcept>

namespace worker_tests {

/// On which threads the sessions of each client were served.
class threads_seen {
public:
  cq::task<> note(cq::endpoint<Once, B> s) {
    const int client = co_await receive_once(std::move(s));
    const std::scoped_lock lock{mutex_};
    by_client[client].insert(std::this_thread::get_id());
  }

  std::map<int, std::set<std::thread::id>> by_client;

private:
  std::mutex mutex_;
};

cq::task<> call_in_turn(node& own, int client) {
  for (int i = 0; i < 20; ++i) {
    (void)co_await send_once(co_await own.connect<Once, A>(), client);
  }
}

TEST_CASE("connections are spread over the pool, and a session runs on its connection's worker") {
  deployment net{GENERATE(filter([](const std::string& name) { return !name.starts_with("own"); },
                                 from_range(network_settings())))};
  net.shared.roles.erase("C");
  cq::thread_pool clients{1};
  cq::thread_pool servers{2};
  node b{net.of("B")};
  threads_seen seen;
  auto serving = servers.spawn(
      b.serve<Once, B>([&](cq::endpoint<Once, B> s) { return seen.note(std::move(s)); }));
  std::list<node> callers;
  for (int client = 0; client < 2; ++client) {
    clients.run(call_in_turn(callers.emplace_back(net.of("A")), client));
  }
  b.drain();
  serving.join();
  CHECK(seen.by_client[0].size() == 1);
  CHECK(seen.by_client[1].size() == 1);
  CHECK(seen.by_client[0] != seen.by_client[1]);
}

TEST_CASE("long sessions that begin together on one connection are spread over the pool") {
  deployment net{"epoll"};
  cq::thread_pool clients{1};
  cq::thread_pool servers{2};
  node a{net.of("A")};
  node b{net.of("B")};
  threads_seen seen;
  auto serving = servers.spawn(
      b.serve<Once, B>([&](cq::endpoint<Once, B> s) { return seen.note(std::move(s)); }));
  auto [first, second] = clients.run(a.connect<Once, A>(), a.connect<Once, A>());
  clients.run(send_once(std::move(first), 0), send_once(std::move(second), 0));
  b.drain();
  serving.join();
  CHECK(seen.by_client[0].size() == 2);
}

/// A invites both, and B links to C.
struct Triangle : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<B, C, std::string>,
                           msg<C, B, std::string>, msg<C, A, Pong>> {};

cq::role<> send_round(cq::endpoint<Triangle, B> s) {
  auto [ping, asked] = co_await std::move(s).recv();
  const std::string text(static_cast<std::size_t>(ping.n), 'x');
  auto [echo, end] = co_await std::move(asked).send(text).recv();
  if (echo != text) {
    throw std::runtime_error{"the echo differs"};
  }
  co_return co_await std::move(end).close();
}

cq::role<> echo_and_count(cq::endpoint<Triangle, C> s) {
  auto [text, next] = co_await std::move(s).recv();
  const auto size = static_cast<int>(text.size());
  co_return co_await std::move(next).send(std::move(text)).send<Pong>(size).close();
}

cq::task<int> go_round(node& own) {
  int total = 0;
  for (const int size : {1, 500'000, 10, 70'000}) {
    auto s = co_await own.connect<Triangle, A>();
    auto [pong, end] = co_await std::move(s).send<Ping>(size).recv();
    (void)co_await std::move(end).close();
    total += pong.n;
  }
  co_return total;
}

TEST_CASE("a link works whichever worker its connection was given to") {
  deployment net{GENERATE("epoll", "shm")};
  cq::thread_pool pool{3};
  node b{net.of("B")};
  node c{net.of("C")};
  auto serving = pool.spawn(b.serve<Triangle, B>(send_round), c.serve<Triangle, C>(echo_and_count));
  std::list<node> callers;
  std::vector<cq::task<int>> calls;
  while (calls.size() < 5) {
    calls.push_back(go_round(callers.emplace_back(net.of("A"))));
  }
  CHECK(pool.run(std::move(calls)) == std::vector(5, 570'011));
}

} // namespace worker_tests
