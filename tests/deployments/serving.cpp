// What becomes of the endpoints that `serve` gives to its function.

#include "pair.hpp"

#include <stdexcept>

namespace pair_tests {
namespace {

using Receiving = cq::endpoint<Once, B>;

/// How a call ends at its caller, if the server has `play` for its function.
template <class Play> ending_seen call_served_by(Play play) {
  const auto call = [](node& own) -> cq::task<> {
    co_await send_once(co_await own.connect<Once, A>(), 1);
  };
  cq::tcp::serving quietly;
  quietly.on_failure([](const std::exception_ptr& /*expected*/) {});
  ending_seen seen;
  const auto went = simulate_cluster(1, calm(), [&](cluster& net) {
    net.add("client", deployed(), [&](node& own) { return note_ending(call(own), seen); });
    net.add_server("server", deployed(),
                   [&](node& own) { return own.serve<Once, B>(play, {}, quietly); });
  });
  CHECK(went.problem == "");
  return seen;
}

cq::task<> idle_for_a_minute() { co_await cq::sleep(1min); }

TEST_CASE("an endpoint that the function of serve does not pass to its task is dropped at once") {
  for (const ending_seen& seen :
       {call_served_by([](Receiving /*left*/) { return idle_for_a_minute(); }),
        call_served_by([](auto&& /*left*/) { return idle_for_a_minute(); })}) {
    CHECK(seen.told.code == errc::dropped);
    CHECK(seen.at < 1s);
  }
}

TEST_CASE("an endpoint that a served task borrows lasts as long as that task") {
  CHECK(call_served_by([](Receiving&& s) -> cq::task<> {
          co_await idle_for_a_minute();
          co_await receive_once(std::move(s));
        }).told.ok);

  const ending_seen unused =
      call_served_by([](Receiving&& /*unused*/) -> cq::task<> { co_await idle_for_a_minute(); });
  CHECK(unused.told.code == errc::dropped);
  CHECK(unused.at >= 1min);
}

TEST_CASE("an exception from the function of serve, or from a task that borrows, fails the role") {
  CHECK(call_served_by([](Receiving /*taken*/) -> cq::task<> {
          throw std::runtime_error{"no task"};
        }).told.code == errc::role_failed);
  CHECK(call_served_by([](Receiving&& /*borrowed*/) -> cq::task<> {
          co_await idle_for_a_minute();
          throw std::runtime_error{"late"};
        }).told.code == errc::role_failed);
}

} // namespace
} // namespace pair_tests
