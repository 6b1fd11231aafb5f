// A stop spares the sessions that its task has given away, or never had.

#include "keepers.hpp"

namespace holding_tests {

struct View {
  std::string name;
  const std::vector<Job>& jobs; // NOLINT(*-const-or-ref-data-members)
};

TEST_CASE("a stop spares what a parameter only refers to") {
  auto [a, b] = cq::open<Once>();
  const std::vector<Job> jobs = vector_of(Job{"job", std::move(a)});
  cq::thread_pool pool{1};
  auto running = pool.spawn(doze(View{"view", jobs}), doze<const std::vector<Job>&>(jobs));
  running.cancel();
  CHECK_THROWS_AS(running.join(), cq::session_error);
  CHECK(!b.stop_token().stop_requested());
}

cq::task<> pass_on_and_doze(Held s, keeper make, cq::thread_pool& other, gates& at) {
  other.spawn(make(std::move(s), at));
  co_await cq::sleep(24h);
}

/// `giver` passes its endpoint to a task on the other pool, and then sleeps.
void check_stop_spares(const std::function<cq::task<>(Held, cq::thread_pool&, gates&)>& giver) {
  gates at;
  cq::thread_pool other{1};
  cq::thread_pool pool{1};
  auto [a, b] = cq::open<Once>();
  auto former = pool.spawn(giver(std::move(a), other, at));
  at.reached.wait();
  former.cancel();
  CHECK_THROWS_AS(former.join(), cq::session_error);
  CHECK(!b.stop_token().stop_requested());
  at.released.open();
}

TEST_CASE("a stop spares an endpoint that its task has passed to another") {
  const std::string way = GENERATE(from_range(names_of(parameters())));
  INFO(way);
  check_stop_spares([&](Held s, cq::thread_pool& other, gates& at) {
    return pass_on_and_doze(std::move(s), parameters().at(way), other, at);
  });
}

cq::task<> smuggle_and_doze(Held s, cq::thread_pool& other, gates& at) {
  other.spawn(after_asking_for_the_token(std::make_shared<Hidden>(std::move(s)), at));
  co_await cq::sleep(24h);
}

TEST_CASE("a stop spares a parameter that another task has come to hold") {
  check_stop_spares(smuggle_and_doze);
}

cq::task<> pass_an_offer_on(Held s, cq::thread_pool& other, gates& at) {
  auto [c, d] = cq::open<Carry<Job>>();
  auto sent = co_await std::move(c).send<Job>("job", std::move(s));
  auto arrived = co_await std::move(d).offer();
  other.spawn(keep(std::move(arrived), at));
  co_await cq::sleep(24h);
}

TEST_CASE("an endpoint in an offered message changes hands with it") {
  check_stop_spares(pass_an_offer_on);
}

using Pair = std::tuple<Held, cq::endpoint<Once, B>>;

cq::task<> open_many(cq::mailbox<std::shared_ptr<Pair>>& out, int count) {
  for (int i = 0; i < count; ++i) {
    co_await out.push(std::make_shared<Pair>(cq::open<Once>()));
  }
  out.close();
  co_await cq::sleep(24h);
}

cq::task<int> play_many(cq::mailbox<std::shared_ptr<Pair>>& in) {
  int closed = 0;
  while (const auto pair = co_await in.pop()) {
    auto& [a, b] = **pair;
    const auto [nothing, n] =
        co_await cq::all(send_once(std::move(a), 1), receive_once(std::move(b)));
    closed += n;
  }
  co_return closed;
}

TEST_CASE("another thread may take endpoints from a holder that never saw them go") {
  cq::mailbox<std::shared_ptr<Pair>> box{8};
  cq::thread_pool pool{1};
  auto opener = pool.spawn(open_many(box, 2000));
  CHECK(std::get<0>(cq::thread_pool{1}.run(play_many(box))) == 2000);
  opener.cancel();
  CHECK_THROWS_AS(opener.join(), cq::session_error);
}

} // namespace holding_tests
