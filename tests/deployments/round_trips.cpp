// How many round trips a session takes on warm connections, in virtual time.

#include "lines.hpp"
#include "shapes.hpp"

namespace pair_tests {
namespace {

struct trips {
  double joining = 0;
  double whole = 0;
};

cq::task<> time_calls(const played_blindly& shape, node& own, moment round_trip, trips& worst) {
  co_await shape.call(own);
  for (const moment pause : {0ms, 0ms, 3000ms, 777ms}) {
    co_await cq::sleep(pause);
    const moment began = virtual_time();
    moment joined{};
    co_await shape.call(own, &joined);
    const auto in_trips = [&](moment end) { return 1.0 * (end - began) / round_trip; };
    worst = {std::max(worst.joining, in_trips(joined)),
             std::max(worst.whole, in_trips(virtual_time()))};
  }
}

cq::task<> deploy_and_time(const played_blindly& shape, lines& net, std::size_t seats,
                           trips& worst) {
  std::vector<std::unique_ptr<node>> nodes;
  std::vector<cq::task<cq::tcp::served>> servers;
  while (nodes.size() < shape.size()) {
    nodes.push_back(net.make_node(far_apart()));
    if (nodes.size() > 1) {
      servers.push_back(shape.serve(*nodes.back(), nodes.size() - 1, seats));
    }
  }
  (void)co_await cq::race(time_calls(shape, *nodes.front(), 2 * net.delay, worst),
                          cq::all(std::move(servers)));
}

template <class P> trips trips_of(std::size_t seats = 10'000) {
  const auto shape = played_blindly::of<P>();
  lines net;
  trips worst;
  simulate_well([&] { return deploy_and_time(shape, net, seats, worst); });
  return worst;
}

TEST_CASE("a request and its answer take one round trip, from connect to the end of close") {
  CHECK(trips_of<Call>().whole == Approx(1));
  CHECK(trips_of<Call>(1).whole == Approx(2)); // It has no seat to promise.
}

TEST_CASE("one role that asks others takes two round trips, however many they are") {
  CHECK(trips_of<Survey<2>>().whole == Approx(2));
  CHECK(trips_of<Survey<8>>().whole == Approx(2));
  CHECK(trips_of<Survey<8>>(1).whole == Approx(2));
}

TEST_CASE("joining takes a round trip for each level of the protocol's graph") {
  CHECK(trips_of<Clique>().joining == Approx(1));
  CHECK(trips_of<Tree>().joining == Approx(2));
}

} // namespace
} // namespace pair_tests
