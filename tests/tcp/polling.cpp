// What a worker finds by looking, without a sleep.

#include <connection/completion.hpp>
#include <runtime/spin_loop.hpp>
#include <sockets/backend.hpp>
#include <support/cast.hpp>
#include <support/catch.hpp>

#include <sys/socket.h>

#include <array>
#include <chrono>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace polling_tests {

using cq::detail::look_cost;

/// A socket on which a read is under way.
struct awaited final : cq::detail::completion_target {
  using completion_target::completion_target;

  void on_done(std::size_t count, std::shared_ptr<completion_target>& /*self*/) override {
    arrived = count;
  }
  void on_failed(std::string /*reason*/, cq::tcp::setback /*kind*/) override {}

  std::array<std::byte, 1> room{};
  std::size_t arrived = 0;
};

cq::task<std::size_t> poll_for_the_last_of(std::size_t sockets) {
  cq::detail::worker& home = *cq::detail::worker::current();
  const auto backend = cq::detail::make_epoll_backend(home);
  std::vector<cq::detail::descriptor> peers;
  std::vector<std::unique_ptr<cq::tcp::byte_stream>> streams;
  std::shared_ptr<awaited> last;
  while (streams.size() < sockets) {
    std::array<int, 2> ends{-1, -1};
    streams.push_back(backend->adopt(cq::detail::descriptor::require("socketpair", [&] {
      socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data());
      return ends[0];
    })));
    peers.push_back(cq::detail::descriptor::require("socketpair", [&] { return ends[1]; }));
    last = std::make_shared<awaited>(home);
    streams.back()->read(last->room, last->expect(last));
  }
  send(peers.back().number(), "!", 1, MSG_NOSIGNAL);
  backend->poll();
  co_return last->arrived;
}

TEST_CASE("one poll finds what has come, however many sockets are quiet") {
  const std::size_t sockets = GENERATE(1U, 4U, 5U, 40U);
  CHECK(std::get<0>(cq::thread_pool{1}.run(poll_for_the_last_of(sockets))) == 1);
}

/// Without patience, it rests as soon as its worker is idle.
class source final : public cq::detail::spin_source {
public:
  explicit source(cq::detail::worker& home, look_cost cost = look_cost::a_load,
                  cq::detail::duration patience = {})
      : spin_source{home, patience, cost} {}

  int rests = 0;

private:
  void look(bool /*idle*/) override {}
  void on_spin_end() override { ++rests; }
};

/// Leaves at its fortieth look, by which time the gaps before it have been closed.
class leaver final : public cq::detail::spin_source {
public:
  explicit leaver(cq::detail::worker& home)
      : spin_source{home, std::chrono::hours{1}, look_cost::a_load} {}

  int looks = 0;

private:
  void look(bool /*idle*/) override {
    if (++looks == 40) {
      expect_nothing();
    }
  }
};

cq::task<std::vector<int>> rests_after_others_have_left() {
  cq::detail::worker& home = *cq::detail::worker::current();
  std::deque<source> sources;
  leaver late{home};
  for (int each = 0; each < 6; ++each) {
    sources.emplace_back(home).expect_news();
    if (each == 2) {
      late.expect_news();
    }
  }
  sources[0].expect_nothing();
  sources[4].expect_nothing();
  while (sources[5].rests == 0) {
    co_await cq::sleep(std::chrono::milliseconds{1});
  }
  std::vector<int> rests;
  rests.reserve(sources.size() + 1);
  for (const source& each : sources) {
    rests.push_back(each.rests);
  }
  rests.push_back(late.looks);
  co_return rests;
}

TEST_CASE("a source that leaves the spin_loop takes no other with it") {
  CHECK(std::get<0>(cq::thread_pool{1}.run(rests_after_others_have_left())) ==
        std::vector{0, 1, 1, 1, 0, 1, 40});
}

/// Keeps its worker awake for a hundred looks, and notes by then whether `other` has rested.
class witness final : public cq::detail::spin_source {
public:
  witness(cq::detail::worker& home, const source& other)
      : spin_source{home, std::chrono::hours{1}, look_cost::a_load}, other_{other} {}

  std::optional<int> rests_seen;

private:
  void look(bool idle) override {
    if (idle && ++looks_ == 100) {
      rests_seen = other_.rests;
      expect_nothing();
    }
  }

  const source& other_;
  int looks_ = 0;
};

cq::task<std::optional<int>> rests_beside_a_patient_source(look_cost cost,
                                                           cq::detail::duration patience) {
  cq::detail::worker& home = *cq::detail::worker::current();
  source tried{home, cost, patience};
  witness patient{home, tried};
  tried.expect_news();
  patient.expect_news();
  while (!patient.rests_seen) {
    co_await cq::sleep(std::chrono::milliseconds{1});
  }
  co_return patient.rests_seen;
}

TEST_CASE("only a source that is cheap to look at is watched past its patience") {
  cq::thread_pool pool{1};
  const auto rests = [&](look_cost cost, cq::detail::duration patience) {
    return std::get<0>(pool.run(rests_beside_a_patient_source(cost, patience)));
  };
  CHECK(rests(look_cost::a_load, {}) == 0);
  CHECK(rests(look_cost::a_system_call, {}) == 1);
  CHECK(rests(look_cost::a_system_call, std::chrono::hours{1}) == 0);
}

} // namespace polling_tests
