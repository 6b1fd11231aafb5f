// Roles that may crash, beside the other features of one process.

#include <support/cast.hpp>

#include <colloquy/transport.hpp>

#include <optional>
#include <string>
#include <vector>

namespace crash_tests {

using cq::crashed;
using cq::errc;
using cq::may_crash;
using cq::or_crash;

struct Parcel {
  cq::endpoint<Once, A> inner;
};

struct Pass : protocol<roles<A, may_crash<B>>, msg<A, B, Parcel>, or_crash<msg<B, A, Pong>>> {};
struct Report : protocol<roles<may_crash<A>, B>, or_crash<msg<A, B, Ping>>> {};

/// Fails unless the parcel's endpoint is dropped before the role goes on.
cq::role<outcome> pass_on(cq::endpoint<Pass, A> s, cq::endpoint<Pass, B> other,
                          bool crashes_first) {
  auto [inner, far] = cq::open<Once>();
  auto waiting = attempt(receive_once(std::move(far)));
  if (crashes_first) {
    std::move(other).cancel();
  }
  auto sent = co_await std::move(s).send<Parcel>(std::move(inner));
  std::move(other).cancel(); // NOLINT(bugprone-use-after-move): it does nothing the second time
  const outcome told = co_await std::move(waiting);
  std::optional<Pong> none;
  co_return co_await std::move(sent).recv(none).close(told);
}

TEST_CASE("an endpoint in a message to a crashed role is dropped") {
  auto [a, b] = cq::open<Pass>();
  const auto [told] =
      cq::thread_pool{1}.run(pass_on(std::move(a), std::move(b), GENERATE(true, false)));
  check_killed(told, errc::dropped, "A");
}

struct Link;
struct Chain : protocol<roles<A, may_crash<B>>, msg<A, B, Link>> {};
struct Link {
  std::optional<cq::endpoint<Chain, B>> next;
};

/// Each session has the receiving end of the one before it queued.
cq::task<> crash_a_chain(int length) {
  std::vector<cq::endpoint<Chain, A>::after<Link>> senders;
  std::optional<cq::endpoint<Chain, B>> last;
  for (int i = 0; i < length; ++i) {
    auto [a, b] = cq::open<Chain>(cq::options{}.capacity(1));
    auto end = co_await std::move(a).send<Link>(std::move(last));
    senders.push_back(std::move(end));
    last = std::optional{std::move(b)};
  }
  last.reset();
  (void)co_await std::move(senders.front()).close();
}

TEST_CASE("a crash runs down a chain of fifty thousand sessions") {
  const auto [told] = cq::thread_pool{1}.run(attempt(crash_a_chain(50'000)));
  CHECK(told.ok);
}

cq::task<std::string> hear_of_crash(cq::endpoint<Report, B> s) {
  (void)co_await cq::first_ready(s);
  cq::transport::peer own{std::move(s)};
  std::string cause;
  co_await own.receive([&]<class Message>(const Message& got) {
    if constexpr (std::is_same_v<Message, crashed<A>>) {
      cause = got.cause.what();
    }
  });
  co_await own.close();
  co_return cause;
}

TEST_CASE("a cancelled task is told of the cancel, and its marked role crashes") {
  cq::thread_pool pool{2};
  auto [a, b] = cq::open<Report>();
  auto hearing = pool.spawn(hear_of_crash(std::move(b)));
  auto dozing = pool.spawn(doze(std::move(a)));
  dozing.cancel("enough");
  CHECK(attempt_call([&] { return dozing.join(); }).code == errc::cancelled);
  CHECK_THAT(std::get<0>(hearing.join()), Catch::Matchers::StartsWith("session Report lost A") &&
                                              Catch::Matchers::Contains("enough"));
}

TEST_CASE("an eviction is worth another try") {
  int attempts = 0;
  const auto evicted_once = [&]() -> cq::task<> {
    if (++attempts == 1) {
      throw cq::session_error{errc::evicted, "A", "on purpose"};
    }
    co_return;
  };
  cq::thread_pool{1}.run(cq::supervise(cq::restart_policy{}.back_off(0ms, 0ms), evicted_once));
  CHECK(attempts == 2);
}

} // namespace crash_tests
