// Callers that wait for seats, at several replicas or for several versions.

#include "lines.hpp"

#include <optional>

namespace full_replica_tests {

using namespace pair_tests;
using cq::tcp::routing;

namespace v1 {
struct Job {
  int size = 0;
};
struct Work : protocol<roles<A, B>, msg<A, B, Job>> {};
} // namespace v1
namespace v2 {
struct Job {
  int size = 0;
  std::optional<int> rank{};
};
struct Work : protocol<roles<A, B>, msg<A, B, Job>> {};
} // namespace v2
namespace v3 {
struct Job {
  int size = 0;
  std::optional<int> rank{};
  std::optional<int> owner{};
};
struct Work : protocol<roles<A, B>, msg<A, B, Job>> {};
} // namespace v3
namespace alien {
struct Job {
  std::string size;
};
struct Work : protocol<roles<A, B>, msg<A, B, Job>> {};
} // namespace alien

template <class P> cq::task<> take_a_second(cq::endpoint<P, B> s) {
  auto end = co_await std::move(s).recv(std::ignore);
  co_await cq::sleep(1s);
  (void)co_await std::move(end).close();
}

template <class P, class Job> cq::task<> order(node& own, routing how = {}) {
  auto s = co_await own.connect<P, A>({}, how);
  (void)co_await std::move(s).template send<Job>().close();
}

template <class P, class Job> cq::task<> keep_ordering(node& own, routing how = {}) {
  co_await cq::sleep(200ms);
  while (virtual_time() < 45s) {
    co_await order<P, Job>(own, how);
  }
}

cq::task<> order_at(node& own, moment start, ending_seen& seen) {
  co_await cq::sleep(start);
  co_await note_ending(order<v1::Work, v1::Job>(own), seen);
}

template <class P> cq::task<> serve_for(node& own, std::size_t seats, moment time) {
  if (time > 0s) {
    (void)co_await cq::race(
        own.serve<P, B>(take_a_second<P>, {}, cq::tcp::serving{}.max_sessions(seats)),
        cq::sleep(time));
  }
}

template <class P> cq::task<> accept_some(node& own, int count) {
  const auto all = [&]() -> cq::task<> {
    for (; count > 0; --count) {
      co_await take_a_second<P>(co_await own.accept<P, B>());
    }
  };
  (void)co_await cq::race(all(), cq::sleep(70s));
}

std::unique_ptr<node> node_for(lines& net, const char* address, const char* listen = "") {
  cq::tcp::config own;
  own.roles["B"].address = address;
  own.roles["B"].listen = listen;
  own.log = [](std::string_view /*line*/) {};
  return net.make_node(own);
}

/// Runs the tasks that `add` makes for two clients, beside two replicas of one seat each.
void with_two_seats(const std::function<void(std::vector<cq::task<>>&, node&, node&)>& add) {
  lines net{.delay = 1ms};
  simulate_well([&]() -> cq::task<> {
    const auto a = node_for(net, "a:1");
    const auto b = node_for(net, "b:1");
    const auto client = node_for(net, "a:1,b:1");
    const auto other = node_for(net, "a:1,b:1");
    std::vector<cq::task<>> all;
    all.push_back(serve_for<v1::Work>(*a, 1, 80s));
    all.push_back(serve_for<v1::Work>(*b, 1, 80s));
    add(all, *client, *other);
    co_await cq::all(std::move(all));
  });
}

TEST_CASE("a burst keeps all the replicas busy") {
  std::vector<ending_seen> seen(40);
  with_two_seats([&](std::vector<cq::task<>>& all, node& client, node& /*other*/) {
    for (ending_seen& each : seen) {
      all.push_back(order_at(client, 0s, each));
    }
  });
  CHECK(std::ranges::all_of(seen,
                            [](const ending_seen& each) { return each.told.ok && each.at < 21s; }));
}

TEST_CASE("a replica that comes up under load takes its share of the backlog") {
  lines net{.delay = 1ms};
  moment longest{};
  simulate_well([&]() -> cq::task<> {
    const auto a = node_for(net, "a:1");
    const auto b = node_for(net, "b:1");
    const auto client = node_for(net, "a:1,b:1");
    const auto late = [&]() -> cq::task<> {
      co_await cq::sleep(200ms);
      co_await serve_for<v1::Work>(*b, 1, 80s);
    };
    const auto caller = [&]() -> cq::task<> {
      for (moment start{}; start < 45s; start = virtual_time()) {
        co_await order<v1::Work, v1::Job>(*client);
        longest = std::max(longest, virtual_time() - start);
      }
    };
    std::vector<cq::task<>> all;
    all.push_back(serve_for<v1::Work>(*a, 1, 80s));
    all.push_back(late());
    for (int count = 0; count < 20; ++count) {
      all.push_back(caller());
    }
    co_await cq::all(std::move(all));
  });
  CHECK(longest < 13s);
}

TEST_CASE("seats of a version that does not suit lure no session from its place") {
  lines net{.delay = 1ms};
  ending_seen seen;
  simulate_well([&]() -> cq::task<> {
    const auto a = node_for(net, "a:1");
    const auto b = node_for(net, "b:1");
    const auto other = node_for(net, "a:1");
    const auto client = node_for(net, "a:1,b:1");
    std::vector<cq::task<>> all;
    all.push_back(serve_for<v1::Work>(*a, 1, 80s));
    all.push_back(serve_for<alien::Work>(*b, 10, 80s));
    for (int count = 0; count < 10; ++count) {
      all.push_back(keep_ordering<v1::Work, v1::Job>(*other));
    }
    all.push_back(order_at(*client, 5s, seen));
    co_await cq::all(std::move(all));
  });
  CHECK((seen.told.ok && seen.at < 17s));
}

TEST_CASE("a session keeps its place in a line while all the replicas are full") {
  ending_seen seen;
  with_two_seats([&](std::vector<cq::task<>>& all, node& client, node& other) {
    for (int count = 0; count < 28; ++count) {
      all.push_back(
          keep_ordering<v1::Work, v1::Job>(other, routing{}.at<B>(count % 2 == 0 ? "a:1" : "b:1")));
    }
    all.push_back(order_at(client, 5s, seen));
  });
  CHECK((seen.told.ok && seen.at < 21s));
}

TEST_CASE("a busy loop of accepts also takes the callers of another version") {
  const moment own_for = GENERATE(0ms, 100ms);
  const moment alien_for = GENERATE(0s, 60s);
  lines net{.delay = 1ms};
  ending_seen seen;
  simulate_well([&]() -> cq::task<> {
    const auto server = node_for(net, "a:1");
    const auto client = node_for(net, "a:1");
    co_await cq::all(accept_some<v2::Work>(*server, 100), serve_for<v1::Work>(*server, 1, own_for),
                     serve_for<alien::Work>(*server, 1, alien_for),
                     keep_ordering<v2::Work, v2::Job>(*client),
                     keep_ordering<v2::Work, v2::Job>(*client), order_at(*client, 5500ms, seen));
  });
  CHECK((seen.told.ok && seen.at < 11s));
}

TEST_CASE("callers that chose an accept which is then taken go on to a version that is served") {
  lines net{.delay = 1ms};
  const bool swapped = GENERATE(false, true);
  std::vector<ending_seen> seen(4);
  simulate_well([&]() -> cq::task<> {
    const auto server = node_for(net, "a:1");
    const auto client = node_for(net, "a:1");
    std::vector<cq::task<>> all;
    all.push_back(serve_for<v1::Work>(*server, 1, 1500ms));
    all.push_back(swapped ? accept_some<v3::Work>(*server, 1) : accept_some<v2::Work>(*server, 1));
    all.push_back(swapped ? serve_for<v2::Work>(*server, 10, 70s)
                          : serve_for<v3::Work>(*server, 10, 70s));
    for (ending_seen& each : seen) {
      all.push_back(order_at(*client, 1s, each));
    }
    co_await cq::all(std::move(all));
  });
  CHECK(std::ranges::all_of(seen, [](const ending_seen& each) { return each.at < 3s; }));
}

} // namespace full_replica_tests
