#include "stage.hpp"

namespace system_tests {

using cq::either;
using cq::in;
using cq::local;
using cq::out;

// Both send twice before they receive, which no global protocol can say.
template <class Self, class Peer>
using Crossing = local<Self, out<Peer, Ping>, out<Peer, Ping>, in<Peer, Ping>, in<Peer, Ping>>;
struct Cross : cq::system<cq::bound<5>, Crossing<A, B>, Crossing<B, A>> {};

template <class Role> cq::role<int> cross(cq::endpoint<Cross, Role> s, int n) {
  Ping first;
  auto [second, end] =
      co_await std::move(s).template send<Ping>(n).template send<Ping>(n).recv(first).recv();
  co_return co_await std::move(end).close(first.n + second.n);
}

TEST_CASE("the capacity of a system is never below its k") {
  ON_EACH_STAGE();
  auto [a, b] = on.open<Cross>(cq::options{}.capacity(1));
  CHECK(on.run(cross(std::move(a), 1), cross(std::move(b), 10)) == std::tuple{20, 2});
}

// C hears from A or from B, and they never race.
struct Roundabout : cq::system<local<A, either<seq<out<C, Ping>, out<B, Quit>>, out<B, Ping>>>,
                               local<B, either<in<A, Quit>, seq<in<A, Ping>, out<C, Pong>>>>,
                               local<C, either<in<A, Ping>, in<B, Pong>>>> {};

cq::role<> route(cq::endpoint<Roundabout, A> s, bool direct) {
  if (direct) {
    co_return co_await std::move(s).send_to<C, Ping>(1).send<Quit>().close();
  }
  co_return co_await std::move(s).send_to<B, Ping>(2).close();
}

cq::role<> forward(cq::endpoint<Roundabout, B> s) {
  co_return co_await std::move(s).offer(
      [](Quit, auto end) { return std::move(end).close(); },
      [](Ping ping, auto next) { return std::move(next).template send<Pong>(ping.n).close(); });
}

cq::role<int> destination(cq::endpoint<Roundabout, C> s) {
  co_return co_await std::move(s).offer(
      [](auto message, auto end) { return std::move(end).close(message.n); });
}

TEST_CASE("a role of a system may wait for several peers") {
  ON_EACH_STAGE();
  for (const bool direct : {true, false}) {
    auto [a, b, c] = on.open<Roundabout>();
    CHECK(std::get<2>(on.run(route(std::move(a), direct), forward(std::move(b)),
                             destination(std::move(c)))) == (direct ? 1 : 2));
  }
}

using Asking = cq::endpoint<PingPong, A>;
using Answering = cq::endpoint<PingPong, B>;
using AskOnce = local<A, out<B, Ping>, in<B, Pong>, out<B, Quit>>;
using Lenient = local<
    B, rec<"L", either<seq<in<A, Ping>, out<A, Pong>, again<"L">>, in<A, Quit>, in<A, Tracked>>>>;

static_assert(cq::is_subtype_v<AskOnce, Asking> && !cq::is_subtype_v<Asking, AskOnce>);
static_assert(cq::is_subtype_v<Lenient, Answering> && !cq::is_subtype_v<Answering, Lenient>);
static_assert(cq::is_subtype_v<local<A, out<B, Quit>>, Asking::after<Ping, Pong>>);
static_assert(!cq::is_subtype_v<local<A>, Asking> &&
              !cq::is_subtype_v<local<C, out<B, Quit>>, Asking>);
static_assert(!cq::is_subtype_v<local<A, out<C, Quit>>, Asking> &&
              !cq::is_subtype_v<local<A, in<B, Quit>>, Asking>);
static_assert(cq::session_protocol<cq::replace<PingPong, AskOnce>> &&
              cq::session_protocol<cq::replace<PingPong, Lenient>>);

} // namespace system_tests
