#include "tour.hpp"

#include <chrono>
#include <optional>
#include <vector>

namespace tour {
namespace {

using namespace std::chrono_literals;

cq::task<> say(cq::mailbox<std::string>& outbox, cq::mutex& guard) {
  const auto held = co_await guard.lock();
  std::string line = co_await cq::offload([] { return std::string{"hello"}; });
  co_await outbox.push(cq::take(line));
  outbox.close();
}

cq::task<std::string> hear(cq::mailbox<std::string>& outbox) {
  const auto won = co_await cq::race(outbox.pop(), cq::sleep(1h));
  const std::optional<std::string> nothing = co_await outbox.pop();
  expect(!nothing, "a closed mailbox");
  co_return std::get<0>(won).value();
}

cq::task<int> persist() {
  const auto policy = cq::restart_policy{}.on(cq::errc::timeout).at_most(5).back_off(10ms, 1s);
  co_return co_await cq::supervise(policy, one_session);
}

cq::task<int> several() {
  std::vector<cq::task<int>> parts;
  parts.push_back(one_session());
  parts.push_back(persist());
  const auto sums = co_await cq::all(cq::fail_fast, std::move(parts));
  const auto outcome = co_await cq::as_result(one_session());
  co_return sums[0] + sums[1] + outcome.value();
}

cq::task<> doze() { co_await cq::sleep(1h); }

} // namespace

void tasks(cq::thread_pool& pool) {
  cq::mailbox<std::string> outbox{4};
  cq::mutex guard;
  expect(std::get<0>(pool.run(hear(outbox), say(outbox, guard))) == "hello", "a mailbox");
  expect(std::get<0>(pool.spawn(several()).join()) == 15, "all and supervise");

  auto dozing = pool.spawn(doze());
  dozing.cancel("wake up");
  try {
    dozing.join();
    expect(false, "a cancel");
  } catch (const cq::session_error& stopped) {
    expect(stopped.code() == cq::errc::cancelled, "a cancel's cause");
  }
}

} // namespace tour
