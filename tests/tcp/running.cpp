#include "players.hpp"

#include <support/gate.hpp>

#include <array>
#include <optional>
#include <stdexcept>
#include <vector>

namespace running_tests {

struct Blob {
  std::string data;
  std::string trailer;
};
struct Upload : protocol<roles<A, B>,
                         rec<"X", choice<A, seq<msg<A, B, Blob>, again<"X">>, msg<A, B, Quit>>>> {};

cq::task<> upload(node& own, std::size_t size, int count, std::atomic<int>* sent = nullptr) {
  auto s = co_await own.connect<Upload, A>();
  const std::string data(size, 'x');
  for (int i = 0; i < count; ++i) {
    s = co_await std::move(s).send<Blob>(data.substr(1), "x");
    if (sent != nullptr) {
      ++*sent;
    }
  }
  (void)co_await std::move(s).send<Quit>().close();
}

cq::task<std::size_t> download(node& own) {
  auto s = co_await own.accept<Upload, B>();
  std::size_t total = 0;
  (void)co_await std::move(s).serve(
      [&](const Blob& blob, cq::endpoint<Upload, B> next) {
        total += static_cast<std::size_t>(std::count(blob.data.begin(), blob.data.end(), 'x'));
        total += blob.trailer == "x" ? 1U : 0U;
        return next;
      },
      [](Quit, auto end) { return std::move(end).close(); });
  co_return total;
}

cq::task<> stall(node& own) { co_await doze(co_await own.accept<Upload, B>()); }

TEST_CASE("messages larger than the window arrive whole") {
  ON_EACH_NETWORK();
  net.shared.limits.channel_buffer = 4096;
  net.shared.busy_poll = GENERATE(0us, 200us);
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  CHECK(std::get<1>(pool.run(cq::spread, upload(a, 3'000'000, 2), download(b))) == 6'000'000);
  CHECK(std::get<1>(pool.run(cq::spread, upload(a, 10, 5000), download(b))) == 50'000);
}

TEST_CASE("a stalled session delays neither another on its connection nor its own kill") {
  ON_EACH_NETWORK();
  net.shared.limits.connections = 1;
  net.shared.limits.channel_buffer = 100'000;
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  std::atomic<int> sent = 0;
  auto stalled = pool.spawn(attempt(stall(b)));
  auto flooding = pool.spawn(attempt(upload(a, 10'000, 100'000, &sent)));
  wait_for([&] { return sent >= 70; });

  CHECK(std::get<0>(pool.run(ping(a, 200), pong(b))) == 200);
  CHECK(sent <= 64 + 10); // its ring and its window
  flooding.cancel();
  CHECK(std::get<0>(stalled.join()).code == cq::errc::cancelled);
  flooding.join();
}

TEST_CASE("a message past a limit kills only its session") {
  ON_EACH_NETWORK();
  cq::thread_pool pool{1};
  node a{net.of("A")};
  net.shared.limits.message_size = 1000;
  net.shared.limits.node_buffer = 5000;
  node b{net.of("B")};
  const auto [ta, tb] = pool.run(attempt(upload(a, 1000, 1)), attempt(download(b)));
  check_killed(tb, cq::errc::limit_exceeded, "A");
  CHECK_THAT(ta.what,
             mentions("A could not send Blob to B: it is larger than the limit of 1000 bytes"));

  const auto [flooder, stalled] = pool.run(attempt(upload(a, 900, 100)), attempt(stall(b)));
  CHECK_THAT(flooder.what, mentions("node_buffer of 5000 bytes is full"));
  CHECK(std::get<1>(pool.run(upload(a, 900, 5), download(b))) == 4500);
}

/// A byte on the wire for each kibibyte in memory.
using Gaps = std::vector<std::optional<std::array<char, 1024>>>;
struct Sparse : protocol<roles<A, B>, rec<"X", msg<A, B, Gaps>, again<"X">>> {};

cq::task<> send_gaps(node& own) {
  auto s = co_await own.connect<Sparse, A>();
  for (int i = 0; i < 3; ++i) {
    s = co_await std::move(s).send<Gaps>(40U);
  }
  co_await doze(std::move(s));
}

cq::task<> ignore_gaps(node& own) { co_await doze(co_await own.accept<Sparse, B>()); }

TEST_CASE("what decoding adds counts against the node") {
  deployment net{"epoll"};
  net.shared.limits.node_buffer = 100'000;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  CHECK_THROWS_WITH(pool.run(send_gaps(a), ignore_gaps(b)),
                    mentions("node_buffer of 100000 bytes is full"));
}

cq::role<> secretive([[maybe_unused]] cq::endpoint<PingPong, B> s) {
  co_await cq::sleep(0ms);
  throw std::runtime_error{"the password is\nswordfish"};
}

TEST_CASE("the text of an exception stays in its process unless it is shared") {
  deployment net{"epoll"};
  net.shared.share_exception_text = GENERATE(false, true);
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto serving = pool.spawn(b.serve<PingPong, B>(secretive));
  const auto [told] = pool.run(attempt(ping(a)));
  CHECK(told.what ==
        std::string{"session PingPong was killed: B failed with an exception"} +
            (net.shared.share_exception_text ? ": the password is\\x0aswordfish" : ""));
  b.drain();
  CHECK(std::get<0>(serving.join()).failed == 1);
  CHECK(net.log() == "B failed in a session of PingPong: the password is\\x0aswordfish\n");
}

TEST_CASE("serve keeps to its limit and outlives failures and drains") {
  ON_EACH_NETWORK();
  net.shared.limits.half_joined_sessions = 8;
  cq::thread_pool pool{2};
  node a{net.of("A")};
  node b{net.of("B")};
  std::atomic<int> inside = 0;
  std::atomic<int> most = 0;
  int reported = 0;
  const auto counting = [&](cq::endpoint<PingPong, B> s) -> cq::task<> {
    most = std::max(most.load(), ++inside);
    const auto played = co_await cq::as_result(ponger(std::move(s)));
    --inside;
    (void)played.value();
  };
  auto serving = pool.spawn(b.serve<PingPong, B>(
      counting, {}, cq::tcp::serving{}.max_sessions(3).on_failure([&](const std::exception_ptr&) {
        ++reported;
      })));

  pool.run(attempt(a.connect<PingPong, A>())); // drops its endpoint
  std::vector<cq::task<int>> clients;
  while (clients.size() < 30) {
    clients.push_back(ping(a, 20));
  }
  CHECK(pool.run(std::move(clients)) == std::vector(30, 20));

  auto [last] = pool.run(a.connect<PingPong, A>());
  b.drain();
  CHECK(std::get<0>(pool.run(pinger(std::move(last), 5))) == 5);
  const auto [totals] = serving.join();
  CHECK(totals.completed == 31);
  CHECK(totals.failed == 1);
  CHECK(reported == 1);
  CHECK(most <= 3);
}

cq::task<> clean_up_for_ever(cq::endpoint<PingPong, B> s, std::atomic<int>& stage) {
  ++stage;
  (void)co_await cq::as_result(ponger(std::move(s)));
  ++stage;
  co_await cq::sleep(24h);
}

TEST_CASE("the end of a pool reaches the sessions of a cancelled serve") {
  deployment net{"epoll"};
  cq::thread_pool own{1};
  std::optional<cq::thread_pool> other{std::in_place, 1};
  node a{net.of("A")};
  node b{net.of("B")};
  std::atomic<int> stage{0};
  auto serving = other->spawn(attempt(b.serve<PingPong, B>(
      [&](cq::endpoint<PingPong, B> s) { return clean_up_for_ever(std::move(s), stage); })));
  const auto joined = own.run(a.connect<PingPong, A>());
  wait_for([&] { return stage == 1; });
  serving.cancel();
  wait_for([&] { return stage == 2; });
  other.reset();
  CHECK(std::get<0>(serving.join()).code == cq::errc::cancelled);
}

TEST_CASE("a pool ends right after its serve was cancelled") {
  deployment net{"epoll"};
  cq::thread_pool own{1};
  for (int round = 0; round < 100; ++round) {
    node a{net.of("A")};
    node b{net.of("B")};
    std::optional<cq::thread_pool> other{std::in_place, 1};
    auto serving = other->spawn(attempt(b.serve<PingPong, B>(ponger)));
    other->run(cq::sleep(0ms));
    const auto joined = own.run(a.connect<PingPong, A>());
    serving.cancel();
    for (int i = 0; i < round % 10; ++i) {
      std::this_thread::yield();
    }
    other.reset();
    const std::error_code ended = std::get<0>(serving.join()).code;
    REQUIRE((ended == cq::errc::cancelled || ended == cq::errc::stopped));
  }
}

cq::task<> ask_a_silent_back_end([[maybe_unused]] cq::endpoint<PingPong, B> s) {
  auto [silent, waiting] = cq::open<Once>();
  co_await receive_once(std::move(waiting));
}

TEST_CASE("a client hears of the deadline of a server that waits on another session") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  pool.spawn(b.serve<PingPong, B>(ask_a_silent_back_end, cq::options{}.deadline(20ms)));
  check_killed(std::get<0>(pool.run(attempt(ping(a)))), cq::errc::timeout, "B");
}

cq::task<> connect_and_block(node& own, gate& reached, const gate& released) {
  const auto s = co_await own.connect<PingPong, A>();
  co_await block(reached, released);
}

TEST_CASE("a cancel kills the session that its task has connected") {
  deployment net{"epoll"};
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  gate reached;
  gate released;
  auto answering = pool.spawn(attempt(pong(b)));
  auto asking = pool.spawn(connect_and_block(a, reached, released));
  reached.wait();
  asking.cancel();
  CHECK(std::get<0>(answering.join()).code == cq::errc::cancelled);
  released.open();
  asking.join();
}

TEST_CASE("the sessions of a serve end with it or with its node or pool") {
  ON_EACH_NETWORK();
  const int way = GENERATE(0, 1, 2);
  cq::thread_pool own{1};
  std::optional<cq::thread_pool> other{std::in_place, 2};
  node a{net.of("A")};
  std::optional<node> b{std::in_place, net.of("B")};
  auto serving = other->spawn(attempt(b->serve<PingPong, B>(ponger)));
  auto [s] = own.run(a.connect<PingPong, A>());
  auto waiting = own.spawn(attempt(doze(std::move(s))));
  if (way == 0) {
    serving.cancel();
  } else if (way == 1) {
    b.reset();
  } else {
    other.reset();
  }
  CHECK(std::get<0>(waiting.join()).code == (way == 0 ? cq::errc::cancelled : cq::errc::stopped));
  CHECK(std::get<0>(serving.join()).ok == (way == 1));
}

TEST_CASE("an idle connection lives on heartbeats") {
  ON_EACH_NETWORK();
  net.shared.peer_timeout = 100ms;
  cq::thread_pool pool{1};
  node a{net.of("A")};
  node b{net.of("B")};
  auto [sa, sb] = pool.run(a.connect<PingPong, A>(), b.accept<PingPong, B>());
  pool.run(attempt(cq::sleep(250ms)));
  CHECK(std::get<0>(pool.run(pinger(std::move(sa), 2), ponger(std::move(sb)))) == 2);
}

} // namespace running_tests
