// Strands on a simulated network.

#include "pair.hpp"

#include <colloquy/testing.hpp>

namespace par_tests {

using namespace pair_tests;
namespace testing = cq::testing;

template <class From, class To>
using Pings =
    rec<"X", choice<From, seq<msg<From, To, Ping>, again<"X">>, cq::or_crash<msg<From, To, Quit>>>>;

struct Triangle : protocol<roles<A, cq::may_crash<B>, C>,
                           par<Pings<A, B>, Pings<B, A>, Pings<B, C>, Pings<C, A>>,
                           cq::or_crash<msg<B, A, Pong>>, msg<A, C, Pong>> {};

template <class Role> cq::task<> take_part(node& own) {
  auto joining =
      std::is_same_v<Role, A> ? own.connect<Triangle, Role>() : own.accept<Triangle, Role>();
  co_await testing::play(co_await joining);
}

TEST_CASE("no fault or crash on a network leaves a strand waiting") {
  const auto set_up = [](cluster& net) {
    net.add("a", deployed(), take_part<A>);
    net.add_server("b", deployed(), take_part<B>);
    net.add_server("c", deployed(), take_part<C>);
  };
  const testing::report found =
      testing::explore([&] { return run_cluster(calm(), set_up, nullptr); },
                       {.schedules = 4, .faults = {testing::fault::lost_link}});
  INFO(found.summary());
  CHECK(found.passed());
  CHECK(found.uncovered.empty());
}

} // namespace par_tests
