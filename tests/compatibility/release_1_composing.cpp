// Written against the first release. Every later one must pass it unchanged.

#include <support/catch.hpp>

#include <colloquy/transport.hpp>

#include <array>
#include <stdexcept>

namespace release_1_composing {

namespace cq = colloquy;
using namespace std::chrono_literals;

struct Boss;
struct Clerk;
struct Porter;
template <std::size_t> struct Hand;
struct Job {
  int size;
};
struct Rest {};

struct Errand : cq::protocol<cq::roles<Boss, Clerk>, cq::msg<Boss, Clerk, Job>> {};
using Working = cq::endpoint<Errand, Clerk>;

template <class Endpoint> cq::role<> give(Endpoint s, int size) {
  co_return co_await std::move(s).template send<Job>(size).close();
}

template <class Endpoint> cq::role<int> work(Endpoint s) {
  auto got = co_await std::move(s).recv();
  co_return co_await std::move(got.next).close(got.message.size);
}

struct Handover : cq::protocol<cq::roles<Clerk, Porter>, cq::msg<Clerk, Porter, Working>> {};

cq::role<int> take_over(cq::endpoint<Handover, Porter> s) {
  auto [errand, end] = co_await std::move(s).recv();
  const cq::closed<int> done = co_await work(std::move(errand));
  co_return co_await std::move(end).close(done.value());
}

cq::task<int> delegate_the_one_that_speaks() {
  auto [silent, idle] = cq::open<Errand>();
  auto [boss, clerk] = cq::open<Errand>();
  auto [giver, porter] = cq::open<Handover>();
  auto end = co_await std::move(boss).send<Job>(4);
  const std::size_t first = co_await cq::first_ready(idle, clerk);
  const auto results = co_await cq::all(
      cq::spread, take_over(std::move(porter)), cq::as_task(std::move(end).close()),
      cq::as_task(std::move(giver).send(std::move(clerk)).close()));
  co_return std::get<0>(results) + static_cast<int>(first);
}

cq::task<int> await_a_handle(cq::thread_pool& pool) {
  auto running = pool.spawn(cq::spread, delegate_the_one_that_speaks());
  co_return std::get<0>(co_await running);
}

TEST_CASE("delegating and interleaving") {
  cq::thread_pool pool{2};
  CHECK(pool.size() == 2);
  CHECK(std::get<0>(pool.run(await_a_handle(pool))) == 5);
}

using Hands = cq::family<Hand, 2>;
template <std::size_t I> using Dismiss = cq::msg<Boss, Hands::at<I>, Rest>;
struct Farm : cq::protocol<cq::roles<Boss, Hands>, cq::scatter<Boss, Hands, Job>,
                           cq::gather<Hands, Boss, Job>, cq::msg<Boss, Hands, Rest>> {};
struct Round
    : cq::protocol<cq::roles<Boss, Hands>, cq::ring<Hands, Job>, cq::each<Hands, Dismiss>> {};
static_assert(cq::session_protocol<Round> && Hands::size == 2);

cq::role<int> farm_out(cq::endpoint<Farm, Boss> s) {
  std::array jobs{Job{1}, Job{2}};
  auto next = co_await std::move(s).scatter(jobs).gather(jobs);
  co_return co_await std::move(next).send<Rest>().close(jobs[0].size + jobs[1].size);
}

template <class Endpoint> cq::role<> double_it(Endpoint s) {
  auto [job, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).template send<Job>(2 * job.size).recv(std::ignore).close();
}

TEST_CASE("a family") {
  auto endpoints = cq::open<Farm>();
  cq::thread_pool pool{1};
  auto hands =
      pool.spawn(cq::members<Hands>(endpoints, [](auto s) { return double_it(std::move(s)); }));
  CHECK(std::get<0>(pool.run(farm_out(std::move(std::get<0>(endpoints))))) == 6);
  CHECK(hands.join().size() == 2);
}

struct Shift
    : cq::protocol<
          cq::roles<Boss, Clerk, Porter>,
          cq::announced<Boss, cq::seq<cq::msg<Boss, Clerk, Job>, cq::msg<Clerk, Porter, Job>>,
                        cq::msg<Boss, Clerk, Rest>>> {};

cq::role<int> clerk_on_shift(cq::endpoint<Shift, Clerk> s) {
  co_return co_await std::move(s).offer(
      [](Job job, auto next) { return std::move(next).send(job).close(1); },
      [](Rest, auto end) { return std::move(end).close(2); });
}

cq::role<int> porter_on_shift(cq::endpoint<Shift, Porter> s) {
  auto arrived = co_await std::move(s).offer();
  co_return co_await arrived.visit(
      [](Job, auto end) { return std::move(end).close(1); },
      [](cq::chosen<Rest>, auto end) { return std::move(end).close(2); });
}

TEST_CASE("an announced choice") {
  auto [boss, clerk, porter] = cq::open<Shift>();
  const auto [one, other, closed] =
      cq::thread_pool{1}.run(clerk_on_shift(std::move(clerk)), porter_on_shift(std::move(porter)),
                             cq::as_task(std::move(boss).send<Rest>().close()));
  CHECK((one == 2 && other == 2));
}

using Giving = cq::local<Boss, cq::out<Clerk, Job>>;
using Obliging = cq::local<Clerk, cq::either<cq::in<Boss, Job>, cq::in<Boss, Rest>>>;
struct ByHand : cq::system<cq::bound<2>, Giving, cq::local<Clerk, cq::in<Boss, Job>>> {};
struct Replaced : cq::replace<Errand, Obliging> {};
static_assert(cq::session_protocol<Replaced> && cq::is_subtype_v<Obliging, Working>);
static_assert(std::is_same_v<Working::protocol_type, Errand> &&
              std::is_same_v<Working::role_type, Clerk>);

TEST_CASE("hand-written types under a supervisor") {
  int restarts = 0;
  const auto policy = cq::restart_policy{}
                          .on(cq::errc::cancelled)
                          .at_most(2)
                          .back_off(0ms, 1ms)
                          .on_restart([&](const std::exception_ptr& /*failure*/) { ++restarts; });
  const auto [results] = cq::thread_pool{1}.run(cq::supervise(policy, [&] {
    auto [boss, clerk] = cq::open<ByHand>();
    if (restarts == 0) {
      std::move(boss).cancel();
      boss = std::get<0>(cq::open<ByHand>());
    }
    return cq::all(work(std::move(clerk)), give(std::move(boss), 3));
  }));
  CHECK(std::get<0>(results) == 3);
  CHECK(restarts == 1);
}

struct diary final : cq::observer {
  std::string written;
  void on(const cq::event& happened) noexcept override {
    if (const Job* const job = happened.message<Job>()) {
      written.append(happened.protocol).append(happened.from).append(happened.to);
      written.append(happened.label).append(std::to_string(job->size));
    } else if (happened.kind == cq::event_kind::kill) {
      written.append(" ").append(happened.cause->origin());
    }
  }
};

cq::task<> hang_up(cq::transport::peer<Errand, Clerk> remote) {
  int size = 0;
  co_await remote.receive([&](Job job) { size = job.size; });
  remote.fail(cq::errc::disconnected, "left job " + std::to_string(size));
}

TEST_CASE("an observer and a transport that fails") {
  const auto kept = std::make_shared<diary>();
  auto [boss, clerk] = cq::open<Errand>(cq::options{}.observe(kept));
  const auto [given, nothing] =
      cq::thread_pool{1}.run(cq::as_task(cq::as_result(give(std::move(boss), 7))),
                             hang_up(cq::transport::peer{std::move(clerk)}));
  REQUIRE(!given.has_value());
  CHECK_THAT(given.error().summary(), mentions("left job 7"));
  CHECK(given.error().code().category() == cq::error_category());
  CHECK_THROWS_AS(given.value(), cq::session_error);
  CHECK(kept->written == "ErrandBossClerkJob7 Clerk");
}

TEST_CASE("the numbers of the causes") {
  using enum cq::errc;
  int number = 0;
  for (const cq::errc cause :
       {cancelled, dropped, role_failed, timeout, stopped, disconnected, protocol_violation,
        endpoint_reused, missing_return, wrong_label, handshake_failed, limit_exceeded}) {
    CHECK(make_error_code(cause).value() == ++number);
  }
}

} // namespace release_1_composing
