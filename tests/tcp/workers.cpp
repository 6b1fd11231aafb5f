// How a node uses the workers of its pool.

#include "players.hpp"

#include <list>
#include <map>
#include <set>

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

} // namespace worker_tests
