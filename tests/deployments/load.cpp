// Long messages, slow links and bursts, in virtual time.

#include "lines.hpp"
#include "shapes.hpp"

namespace pair_tests {
namespace {

struct Freight : protocol<roles<A, B>, msg<A, B, std::string>> {};

/// A client, and a server of `Freight`, `Call` and `PingPong`.
struct depot {
  explicit depot(lines over, const cq::tcp::limits_config& limits = {}) : net{std::move(over)} {
    settings.roles["B"].address = settings.roles["Far<0>"].address = "far:7001";
    settings.limits = limits;
  }

  /// `client` is a function of the client's node.
  template <class Client> void run(Client client) {
    simulate_well([&]() -> cq::task<> {
      const std::unique_ptr<node> near = net.make_node(settings);
      const std::unique_ptr<node> far = net.make_node(settings);
      const auto unload = [this](cq::endpoint<Freight, B> s) { return receive(std::move(s)); };
      const auto quietly = cq::tcp::serving{}.on_failure(
          [this](const std::exception_ptr&) { killed_at = virtual_time(); });
      (void)co_await cq::race(
          client(*near), far->serve<Freight, B>(unload, {}, quietly), calls.serve(*far, 1),
          far->serve<PingPong, B>(ponger, {}, cq::tcp::serving{quietly}.max_sessions(1)));
    });
  }

  cq::task<> receive(cq::endpoint<Freight, B> s) {
    auto [load, end] = co_await std::move(s).recv();
    received += static_cast<std::size_t>(std::ranges::count(load, 'x'));
    (void)co_await std::move(end).close();
  }

  lines net;
  cq::tcp::config settings;
  played_blindly calls = played_blindly::of<Call>();
  std::size_t received = 0;
  moment killed_at{};
};

cq::task<> ship(node& own, std::size_t size) {
  auto s = co_await own.connect<Freight, A>();
  (void)co_await std::move(s).send<std::string>(size, 'x').close();
}

cq::task<> time_a_call(const played_blindly& calls, node& own, moment after, moment& took) {
  co_await calls.call(own);
  co_await cq::sleep(after);
  const moment began = virtual_time();
  co_await calls.call(own);
  took = virtual_time() - began;
}

constexpr moment two_buffers = 35ms; // Of a narrow line.

TEST_CASE("a long message delays another session's message by one fragment at most") {
  depot both{narrow()};
  moment took{};
  both.run([&](node& own) -> cq::task<> {
    co_await cq::all(ship(own, (16 * kib * kib) - 5), time_a_call(both.calls, own, 3s, took));
  });
  CHECK(both.received == (16 * kib * kib) - 5);
  CHECK(took < two_buffers);
}

TEST_CASE("a short message overtakes the sessions that wait for room") {
  depot both{narrow()};
  moment took{};
  both.run([&](node& own) -> cq::task<> {
    std::vector<cq::task<>> all;
    while (all.size() < 100) {
      all.push_back(ship(own, 60 * kib));
    }
    all.push_back(time_a_call(both.calls, own, 500ms, took));
    co_await cq::all(std::move(all));
    CHECK(virtual_time() > 6s);
  });
  CHECK(took < 250ms); // It is behind two writes at most, where the others take six seconds.
}

cq::task<> keep_shipping(node& own, std::size_t size) {
  for (;;) {
    co_await ship(own, size);
  }
}

cq::task<> ship_after_a_second(node& own, std::size_t size, bool& shipped) {
  co_await cq::sleep(1s);
  co_await ship(own, size);
  shipped = true;
}

TEST_CASE("a message that waits for room is sent, however many others keep coming") {
  const std::size_t size = GENERATE(std::size_t{10}, 8 * kib, 60 * kib, 200 * kib);
  const std::size_t others = GENERATE(60U, 300U);
  const std::size_t their_size = GENERATE(std::size_t{4000}, 5 * kib);
  CAPTURE(size, others, their_size);
  depot both{narrow()};
  bool shipped = false;
  both.run([&](node& own) -> cq::task<> {
    std::vector<cq::task<>> crowd;
    while (crowd.size() < others) {
      crowd.push_back(keep_shipping(own, their_size));
    }
    (void)co_await cq::race(cq::all(std::move(crowd)), ship_after_a_second(own, size, shipped),
                            cq::sleep(10s));
  });
  CHECK(shipped);
}

TEST_CASE("a long message delays its own kill by one fragment at most") {
  depot both{narrow()};
  both.run([&](node& own) -> cq::task<> {
    (void)co_await cq::race(ship(own, 8 * kib * kib), cq::sleep(1s));
    co_await cq::sleep(1s);
  });
  CHECK(both.killed_at >= 1s);
  CHECK(both.killed_at < 1s + two_buffers);
}

TEST_CASE("long messages that are sent at once do not fill the receiver's buffer") {
  depot both{narrow(), {.message_size = 200 * kib, .node_buffer = 500 * kib}};
  both.run([&](node& own) -> cq::task<> {
    std::vector<cq::task<>> all;
    while (all.size() < 20) {
      all.push_back(ship(own, 190 * kib));
    }
    co_await cq::all(std::move(all));
  });
  CHECK(both.received == kib * 20 * 190);
}

TEST_CASE("a slow link that keeps moving is not declared dead") {
  // Each buffer takes far longer than peer_timeout to drain.
  const std::size_t speed = GENERATE(64 * kib, std::size_t{200});
  depot both{{.bytes_per_second = speed, .buffer = 20 * speed}};
  both.run([&](node& own) { return ship(own, 60 * speed); });
  CHECK(both.received == 60 * speed);
}

/// The bytes on the wire for each of `count` calls that start together.
std::size_t cost_in_a_burst(std::size_t count, std::size_t may_wait) {
  depot both{{.delay = 100us}, {.half_joined_sessions = may_wait}};
  both.run([&](node& own) -> cq::task<> {
    std::vector<cq::task<int>> all;
    while (all.size() < count) {
      all.push_back(ping(own, 1));
    }
    const std::vector<int> answers = co_await cq::all(std::move(all));
    CHECK(answers == std::vector(count, 1));
  });
  return both.net.bytes_carried / count;
}

TEST_CASE("a burst of ten times the invitations that may be unanswered queues at a flat cost") {
  const std::size_t alone = cost_in_a_burst(100, 1024);
  CHECK(cost_in_a_burst(10 * kib, 1024) <= alone * 11 / 10);
  CHECK(cost_in_a_burst(2000, 10) <= 2 * alone); // Each may be turned away about once.
}

TEST_CASE("a protocol that is saturated does not starve another") {
  depot both{{.delay = 1ms}, {.half_joined_sessions = 50}};
  moment took{};
  both.run([&](node& own) -> cq::task<> {
    std::vector<cq::task<int>> crowd;
    while (crowd.size() < 1500) {
      crowd.push_back(ping(own, 1));
    }
    (void)co_await cq::race(cq::all(std::move(crowd)), time_a_call(both.calls, own, 0s, took));
    CHECK(virtual_time() < 20ms);
  });
  CHECK(took > 0s);
}

cq::task<> keep_calling(node& own, moment after, std::size_t& answers) {
  co_await cq::sleep(after);
  for (;;) {
    co_await ping(own, 1);
    ++answers;
  }
}

TEST_CASE("nodes that crowd a role get equal shares of its seats, whichever came first") {
  const std::size_t nodes = GENERATE(2U, 5U, 7U); // The room does not divide among seven.
  const moment apart = GENERATE(moment{}, moment{20ms});
  CAPTURE(nodes, apart.count());
  depot all{{.delay = 100us}, {.half_joined_sessions = 30}};
  std::vector<std::size_t> answers(nodes);
  const auto count_when_settled = [&]() -> cq::task<> {
    co_await cq::sleep(200ms);
    std::ranges::fill(answers, 0);
    co_await cq::sleep(300ms);
  };
  all.run([&](node& /*own*/) -> cq::task<> {
    std::vector<std::unique_ptr<node>> callers;
    std::vector<cq::task<>> crowd;
    moment after{};
    for (std::size_t& of_one : answers) {
      callers.push_back(all.net.make_node(all.settings));
      while (crowd.size() < 50 * callers.size()) {
        crowd.push_back(keep_calling(*callers.back(), after, of_one));
      }
      after += apart;
    }
    (void)co_await cq::race(cq::all(std::move(crowd)), count_when_settled());
  });
  CAPTURE(answers);
  CHECK(std::ranges::min(answers) > std::ranges::max(answers) * 3 / 4);
}

} // namespace
} // namespace pair_tests
