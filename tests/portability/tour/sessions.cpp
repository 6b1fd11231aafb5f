#include "tour.hpp"

#include <colloquy/transport.hpp>

#include <array>
#include <chrono>
#include <stop_token>

namespace tour {

cq::role<int> client(Asking s) {
  Sum total{0};
  s = co_await std::move(s).send<Add>(0, 0).recv(std::ignore);
  s = co_await std::move(s).send(Add{1, 1}).recv(total);
  auto [sum, next] = co_await std::move(s).send<Add>(total.value, 3).recv();
  co_return co_await std::move(next).send<Bye>().close(sum.value);
}

cq::role<> server(Serving s) {
  co_return co_await std::move(s).serve(
      [](Add add, Serving::after<Add> next) -> cq::task<Serving> {
        co_return co_await std::move(next).send<Sum>(add.a + add.b);
      },
      [](Bye, Serving::after<Bye> next) { return std::move(next).close(); });
}

cq::task<int> one_session() {
  auto [c, s] = cq::open<Adder>();
  const auto [sum, nothing] = co_await cq::all(client(std::move(c)), server(std::move(s)));
  co_return sum;
}

namespace {

cq::role<> offering_server(Serving s) {
  s = co_await std::move(s).offer(
      [](Add add, Serving::after<Add> next) { return std::move(next).send<Sum>(add.a + add.b); },
      [](Bye, Serving::after<Bye>) -> Serving { throw std::logic_error{"too early"}; });
  for (;;) {
    expect(co_await cq::first_ready(s) == 0, "first_ready");
    auto arrived = co_await std::move(s).offer();
    if (arrived.is<Bye>()) {
      co_return co_await arrived.take<Bye>().next.close();
    }
    auto [add, next] = arrived.take<Add>();
    s = co_await std::move(next).send<Sum>(add.a + add.b);
  }
}

cq::task<int> untyped_client(cq::transport::peer<Adder, Client> remote) {
  int total = 0;
  expect(remote.can_send<Add>(), "can_send");
  co_await remote.send(Add{2, 3});
  co_await remote.receive([&](Sum sum) { total = sum.value; });
  co_await remote.send(Bye{});
  co_await remote.close();
  co_return total;
}

struct Boss;
struct Helper;
struct Job {
  Asking asking;
};
struct Assign : cq::protocol<cq::roles<Boss, Helper>, cq::msg<Boss, Helper, Job>> {};

cq::role<> assign(cq::endpoint<Assign, Boss> s, Job job) {
  co_return co_await std::move(s).send(cq::take(job)).close();
}

cq::role<int> help(cq::endpoint<Assign, Helper> s) {
  auto [job, last] = co_await std::move(s).recv();
  const cq::closed<int> sum = co_await client(std::move(job.asking));
  co_return co_await std::move(last).close(sum.value());
}

template <std::size_t> struct Hand;
/// Enough for a chain that has a table.
using Hands = cq::family<Hand, 5>;
struct Farm : cq::protocol<cq::roles<Boss, Hands>, cq::scatter<Boss, Hands, Add>,
                           cq::gather<Hands, Boss, Sum>, cq::msg<Boss, Hands, Bye>> {};

cq::role<int> farm_out(cq::endpoint<Farm, Boss> s, std::array<Add, 5> jobs) {
  std::array<Sum, 5> sums{};
  auto last = co_await std::move(s).scatter(jobs).gather(sums).send<Bye>();
  co_return co_await std::move(last).close(sums[0].value + sums[4].value);
}

template <class Endpoint> cq::role<> lend_a_hand(Endpoint s) {
  auto [add, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).template send<Sum>(add.a + add.b).recv(std::ignore).close();
}

} // namespace

void sessions(cq::thread_pool& pool) {
  using namespace std::chrono_literals;
  const std::stop_source never;
  auto [c1, s1] = cq::open<Adder>(cq::options{}
                                      .timeout(1min)
                                      .timeout<Server, Client>(50.5s)
                                      .deadline(1h)
                                      .capacity(8)
                                      .stop_token(never.get_token()));
  expect(!c1.stop_token().stop_requested(), "stop_token");
  expect(std::get<0>(pool.run(client(std::move(c1)), offering_server(std::move(s1)))) == 5,
         "offer");

  auto [c2, s2] = cq::open<Adder>();
  expect(std::get<0>(pool.run(untyped_client(cq::transport::peer<Adder, Client>{std::move(c2)}),
                              server(std::move(s2)))) == 5,
         "a transport");

  auto [c3, s3] = cq::open<Adder>();
  auto [boss, helper] = cq::open<Assign>();
  expect(std::get<0>(pool.run(help(std::move(helper)), assign(std::move(boss), Job{std::move(c3)}),
                              server(std::move(s3)))) == 5,
         "delegation");

  auto farm = cq::open<Farm>();
  auto hands = cq::members<Hands>(farm, [](auto s) { return lend_a_hand(std::move(s)); });
  expect(std::get<0>(
             pool.run(farm_out(std::move(std::get<0>(farm)), {Add{1, 2}, {}, {}, {}, Add{3, 4}}),
                      cq::all(cq::spread, std::move(hands)))) == 10,
         "a family");

  auto [c4, s4] = cq::open<Adder>();
  std::move(s4).cancel("closed today");
  try {
    pool.run(client(std::move(c4)));
    expect(false, "a kill");
  } catch (const cq::session_error& killed) {
    expect(killed.code() == cq::errc::cancelled && killed.origin() == "Server", "a kill's cause");
  }
}

} // namespace tour
