// What a worker finds by looking, without a sleep.

#include <connection/completion.hpp>
#include <runtime/lookout.hpp>
#include <sockets/backend.hpp>
#include <support/cast.hpp>
#include <support/catch.hpp>

#include <sys/socket.h>

#include <array>
#include <chrono>
#include <deque>
#include <memory>
#include <string>
#include <vector>

namespace polling_tests {

/// It has no patience, so it rests as soon as its worker is idle.
class source final : public cq::detail::polled {
public:
  explicit source(cq::detail::worker& home) : polled{home, {}} {}

  int rests = 0;

private:
  void look(bool /*idle*/) override {}
  void on_rest() override { ++rests; }
};

/// Leaves at its fortieth look, by which time the gaps before it have been closed.
class leaver final : public cq::detail::polled {
public:
  explicit leaver(cq::detail::worker& home) : polled{home, std::chrono::hours{1}} {}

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

TEST_CASE("a source that leaves the lookout takes no other with it") {
  CHECK(std::get<0>(cq::thread_pool{1}.run(rests_after_others_have_left())) ==
        std::vector{0, 1, 1, 1, 0, 1, 40});
}

} // namespace polling_tests
