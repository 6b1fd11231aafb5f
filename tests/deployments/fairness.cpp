// A channel that never stops sending leaves a share of its connection to the others.

#include "lines.hpp"

namespace pair_tests {
namespace {

struct Flood : protocol<roles<A, B, C, D>, msg<D, C, std::string>,
                        rec<"X", msg<A, B, std::string>, again<"X">>> {};
/// B dials C for the link between them.
struct LinkedFlood : protocol<roles<A, B, C>, msg<A, B, Ping>, msg<A, C, Ping>,
                              rec<"X", msg<C, B, std::string>, again<"X">>> {};
struct Twins : protocol<roles<A, B, C, D>, msg<A, B, std::string>, msg<D, C, std::string>> {};
struct Download : protocol<roles<A, C>, msg<C, A, std::string>> {};

template <class Endpoint> cq::task<> flood(Endpoint s, std::size_t size) {
  for (;;) {
    s = co_await std::move(s).template send<std::string>(size, 'x');
  }
}

template <class Endpoint> cq::task<> soak_up(Endpoint s) {
  for (std::string each;;) {
    s = co_await std::move(s).recv(each);
  }
}

TEST_CASE("a channel that floods its connection does not starve another of its session") {
  const std::size_t size = GENERATE(std::size_t{10}, 8 * kib, 200 * kib);
  const std::size_t flood_size = GENERATE(std::size_t{4000}, 60 * kib);
  CAPTURE(size, flood_size);
  lines net = narrow();
  cq::tcp::config settings;
  settings.roles["B"].address = settings.roles["C"].address = "far:7001";
  std::string received;
  const auto send = [&](node& own) -> cq::task<> {
    const auto send_later = [&](cq::endpoint<Flood, D> s) -> cq::task<> {
      co_await cq::sleep(500ms);
      (void)co_await std::move(s).send<std::string>(size, 'y').close();
    };
    auto [a, d] = co_await own.connect<Flood, A, D>();
    co_await cq::all(flood(std::move(a), flood_size), send_later(std::move(d)));
  };
  const auto receive = [&](node& own) -> cq::task<> {
    const auto take = [&](cq::endpoint<Flood, C> s) -> cq::task<> {
      (void)co_await std::move(s).recv(received);
    };
    auto [b, c] = co_await own.accept<Flood, B, C>();
    (void)co_await cq::race(soak_up(std::move(b)), take(std::move(c)), cq::sleep(5s));
  };
  simulate_well([&]() -> cq::task<> {
    const std::unique_ptr<node> near = net.make_node(settings);
    const std::unique_ptr<node> far = net.make_node(settings);
    (void)co_await cq::race(attempt(send(*near)), receive(*far));
  });
  CHECK(received.size() == size);
}

TEST_CASE("a long message does not take the turn that a shorter one of its session has asked for") {
  lines net = narrow();
  cq::tcp::config settings;
  settings.roles["B"].address = settings.roles["C"].address = "far:7001";
  settings.limits = {.message_size = 200 * kib, .node_buffer = 500 * kib};
  std::size_t received = 0;
  const auto send = [](auto s, moment after, std::size_t size) -> cq::task<> {
    co_await cq::sleep(after);
    (void)co_await std::move(s).template send<std::string>(size, 'x').close();
  };
  const auto take = [&](auto s) -> cq::task<> {
    auto [load, end] = co_await std::move(s).recv();
    received += load.size();
    (void)co_await std::move(end).close();
  };
  const auto ship_both = [&](node& own) -> cq::task<> {
    auto [a, d] = co_await own.connect<Twins, A, D>();
    co_await cq::all(send(std::move(a), 20ms, 190 * kib), send(std::move(d), 0ms, 65 * kib));
  };
  const auto take_both = [&](node& own) -> cq::task<> {
    auto [b, c] = co_await own.accept<Twins, B, C>();
    co_await cq::all(take(std::move(b)), take(std::move(c)));
  };
  simulate_well([&]() -> cq::task<> {
    const std::unique_ptr<node> near = net.make_node(settings);
    const std::unique_ptr<node> far = net.make_node(settings);
    std::vector<cq::task<>> all;
    for (int each = 0; each < 20; ++each) {
      all.push_back(ship_both(*near));
      all.push_back(take_both(*far));
    }
    co_await cq::all(std::move(all));
  });
  CHECK(received == kib * 20 * (190 + 65));
}

// C's first core has the connection from A, and so the flood. Its second has the one from B.
TEST_CASE("long messages from another worker do not starve those of a connection's own") {
  lines net = narrow();
  std::string received;
  const auto start = [](node& own) -> cq::task<> {
    auto s = co_await own.connect<LinkedFlood, A>();
    (void)co_await std::move(s).send<Ping>(0).send<Ping>(0).close();
  };
  const auto send = [](node& own) -> cq::task<> {
    auto [ping, s] = co_await (co_await own.accept<LinkedFlood, C>()).recv();
    co_await flood(std::move(s), 200 * kib);
  };
  const auto receive = [](node& own) -> cq::task<> {
    auto [ping, s] = co_await (co_await own.accept<LinkedFlood, B>()).recv();
    co_await soak_up(std::move(s));
  };
  const auto offer = [](cq::endpoint<Download, C> s) -> cq::task<> {
    (void)co_await std::move(s).send<std::string>(100 * kib, 'y').close();
  };
  const auto fetch = [&](node& own) -> cq::task<> {
    co_await cq::sleep(500ms);
    auto s = co_await own.connect<Download, A>();
    (void)co_await std::move(s).recv(received);
  };
  simulate_well([&]() -> cq::task<> {
    const std::unique_ptr<node> a = net.make_node(deployed());
    const std::unique_ptr<node> b = net.make_node(deployed());
    const std::unique_ptr<node> c = net.make_node(deployed(), 2);
    const auto quietly = cq::tcp::serving{}.on_failure([](const std::exception_ptr&) {});
    (void)co_await cq::race(start(*a), send(*c), receive(*b),
                            c->serve<Download, C>(offer, {}, quietly), fetch(*b), cq::sleep(5s));
  });
  CHECK(received.size() == 100 * kib);
}

} // namespace
} // namespace pair_tests
