// A stop kills each session that its task holds, wherever it keeps the endpoint.

#include "keepers.hpp"

namespace holding_tests {

/// The task is blocked, so only the stop itself can have killed the session.
void check_stop_kills(const keeper& make) {
  const bool by_cancel = GENERATE(false, true);
  gates at;
  auto [a, b] = cq::open<Once>();
  const std::stop_callback release{b.stop_token(), [&] { at.released.open(); }};
  {
    cq::thread_pool pool{2};
    auto running = pool.spawn(make(std::move(a), at));
    at.reached.wait();
    if (by_cancel) {
      running.cancel();
      running.join();
    }
  }
  check_killed(std::get<0>(cq::thread_pool{1}.run(attempt(std::move(b).recv()))),
               by_cancel ? cq::errc::cancelled : cq::errc::stopped, "");
}

TEST_CASE("a stop kills an endpoint inside a parameter") {
  const std::string way = GENERATE(from_range(names_of(parameters())));
  INFO(way);
  check_stop_kills(parameters().at(way));
}

// Each of these comes by its endpoint while it runs. The `shared_ptr` hides it until then.

template <class Cargo> cq::task<> from_a_message(std::shared_ptr<Cargo> cargo, gates& at) {
  auto [c, d] = cq::open<Carry<Cargo>>();
  auto sent = co_await std::move(c).send(cq::take(*cargo));
  auto got = co_await std::move(d).recv();
  co_await block(at.reached, at.released);
}

cq::task<> from_a_mailbox(std::shared_ptr<cq::mailbox<Hidden>> box, gates& at) {
  const auto item = co_await box->pop();
  co_await block(at.reached, at.released);
}

cq::task<Job> yield_job(Smuggled hidden) { co_return Job{"job", std::move(hidden->session())}; }
cq::task<> idle() { co_return; }

cq::task<> from_another_worker(Smuggled hidden, gates& at) {
  const auto results = co_await cq::all(cq::spread, idle(), yield_job(hidden));
  co_await block(at.reached, at.released);
}

cq::task<> from_offload(Smuggled hidden, gates& at) {
  const Held s = co_await cq::offload([&] { return std::move(hidden->session()); });
  co_await block(at.reached, at.released);
}

keeper smuggled(cq::task<> (*run)(Smuggled, gates&)) {
  return [=](Held s, gates& at) { return run(std::make_shared<Hidden>(std::move(s)), at); };
}

const std::map<std::string, keeper>& arrivals() {
  static const std::map<std::string, keeper> all{
      {"token", smuggled(after_asking_for_the_token)},
      {"result", smuggled(from_another_worker)},
      {"offload", smuggled(from_offload)},
      {"struct in a message",
       [](Held s, gates& at) {
         return from_a_message(std::make_shared<Job>("job", std::move(s)), at);
       }},
      {"class in a message",
       [](Held s, gates& at) {
         return from_a_message(std::make_shared<Hidden>(std::move(s)), at);
       }},
      {"mailbox", [](Held s, gates& at) {
         auto box = std::make_shared<cq::mailbox<Hidden>>(1);
         box->try_push(Hidden{std::move(s)});
         return from_a_mailbox(box, at);
       }}};
  return all;
}

TEST_CASE("a stop kills an endpoint that its task came by later") {
  const std::string way = GENERATE(from_range(names_of(arrivals())));
  INFO(way);
  check_stop_kills(arrivals().at(way));
}

cq::task<> open_and_block(cq::mailbox<cq::endpoint<Once, B>>& out, gates& at) {
  auto [a, b] = cq::open<Once>();
  out.try_push(std::move(b));
  co_await block(at.reached, at.released);
}

TEST_CASE("a stop kills a session that its task opened") {
  gates at;
  cq::mailbox<cq::endpoint<Once, B>> out{1};
  cq::thread_pool pool{1};
  auto running = pool.spawn(open_and_block(out, at));
  at.reached.wait();
  running.cancel();
  check_killed(std::get<0>(pool.run(attempt(out.try_pop().value().recv()))), cq::errc::cancelled,
               "");
  at.released.open();
  running.join();
}

TEST_CASE("an endpoint that no stop could see is dropped with the cause of the stop") {
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  auto running = pool.spawn(doze(std::make_shared<Hidden>(std::move(a))));
  running.cancel();
  check_killed(std::get<0>(pool.run(attempt(std::move(b).recv()))), cq::errc::cancelled, "");
}

cq::task<> drop_unseen(Smuggled hidden) {
  co_await cq::sleep(0ms);
  hidden.reset();
}

cq::task<outcome> drop_in_the_clean_up() {
  (void)co_await cq::as_result(cq::sleep(24h));
  auto [a, b] = cq::open<Once>();
  auto dropping = drop_unseen(std::make_shared<Hidden>(std::move(a)));
  co_return std::get<1>(co_await cq::all(std::move(dropping), attempt(doze(std::move(b)))));
}

TEST_CASE("a stop is not the cause for a session that was opened after it") {
  cq::thread_pool pool{1};
  auto running = pool.spawn(drop_in_the_clean_up());
  running.cancel();
  check_killed(std::get<0>(running.join()), cq::errc::dropped, "A");
}

TEST_CASE("an endpoint may be taken out of a parameter before its task starts") {
  auto owned = std::make_unique<std::optional<Held>>(std::get<0>(cq::open<Once>()));
  std::optional<Held>& inside = *owned;
  gates at;
  at.released.open();
  auto unstarted = keep(std::move(owned), at);
  inside.reset();
  CHECK_NOTHROW(cq::thread_pool{1}.run(std::move(unstarted)));
}

cq::task<outcome> lend_and_cancel(Held s, cq::thread_pool& pool) {
  auto borrower = pool.spawn(doze<Held&>(s));
  borrower.cancel();
  (void)co_await cq::as_result(std::move(borrower));
  co_return co_await attempt(std::move(s).send<Ping>());
}

TEST_CASE("the cancel of a handle kills what its task borrows") {
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  check_killed(std::get<0>(pool.run(lend_and_cancel(std::move(a), pool))), cq::errc::cancelled, "");
}

TEST_CASE("a stop kills a borrowed endpoint that no task holds") {
  auto [a, b] = cq::open<Once>();
  cq::thread_pool pool{1};
  auto running = pool.spawn(doze<Held&>(a));
  running.cancel();
  CHECK_THROWS_AS(running.join(), cq::session_error);
  CHECK(b.stop_token().stop_requested());
}

/// Lets others find it wherever it has been moved.
class Registered {
public:
  static inline Registered* latest = nullptr;

  explicit Registered(Held session) : session_{std::move(session)} {}
  Registered(Registered&& other) noexcept : session_{std::move(other.session_)} { latest = this; }
  void kick() { std::move(session_).cancel(); }

private:
  Held session_;
};

TEST_CASE("an endpoint may be spent inside a class before its task starts") {
  gates at;
  at.released.open();
  auto unstarted = keep(Registered{std::get<0>(cq::open<Once>())}, at);
  Registered::latest->kick();
  CHECK_NOTHROW(cq::thread_pool{1}.run(std::move(unstarted)));
}

} // namespace holding_tests
