// Colloquy's calls. Each is a whole session against `serve`, from `connect` to the end of `close`,
// on a connection that is already made. All limits have their defaults.

#include "calls.hpp"
#include "service.hpp"

#include <cstdint>
#include <memory>
#include <string>

namespace bench::calls {
namespace {

struct Call : cq::protocol<cq::roles<Client, Server>, cq::msg<Client, Server, Request>,
                           cq::msg<Server, Client, Answer>> {};

using answerer = cq::role<> (*)(cq::endpoint<Call, Server>);

cq::role<> answer(cq::endpoint<Call, Server> s) {
  auto [asked, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).send<Answer>(asked.n + 1).close();
}

/// Takes about 100 µs. It counts steps, not time, so that it stops while its thread has no core.
void compute(number seed) {
  auto state = static_cast<std::uint64_t>(seed) + 1;
  for (int step = 0; step < 50'000; ++step) {
    state ^= state << 13U;
    state ^= state >> 7U;
    state ^= state << 17U;
  }
  benchmark::DoNotOptimize(state);
}

cq::role<> answer_after_work(cq::endpoint<Call, Server> s) {
  auto [asked, next] = co_await std::move(s).recv();
  compute(asked.n);
  co_return co_await std::move(next).send<Answer>(asked.n + 1).close();
}

cq::task<number> make_calls(cq::tcp::node& node, number count) {
  Answer last{0};
  for (number i = 0; i < count; ++i) {
    auto s = co_await node.connect<Call, Client>();
    auto end = co_await std::move(s).send<Request>(last.n).recv(last);
    (void)co_await std::move(end).close();
  }
  co_return last.n;
}

void add(const load& work, const std::string& contender, const layout& shape,
         answerer play = answer) {
  measure_calls(work, contender, [=] {
    const auto nodes = std::make_shared<service>(shape, play);
    nodes->warm_up([](cq::tcp::node& node) { return make_calls(node, 1); });
    return [=] {
      return nodes->run(work.callers,
                        [&](cq::tcp::node& node) { return make_calls(node, work.calls_for_each); });
    };
  });
}

/// Two workers need more than one core, so neither server is pinned.
void add_for_each_pool(const load& work, std::size_t connections, answerer play) {
  add(work, "one worker", {.workers = 1, .connections = connections, .pin = false}, play);
  add(work, "colloquy", {.workers = 2, .connections = connections, .pin = false}, play);
}

bool register_calls() {
  for (const flavour& kind : {with_epoll, with_io_uring, with_tls}) {
    if (available(kind)) {
      for (const load& work : {one_at_a_time, many_at_a_time}) {
        add(work, kind.name, {.server = kind, .pin = false});
        add(work, kind.name + std::string{" pinned"}, {.server = kind, .pin = true});
      }
    }
  }

  add_for_each_pool({"served with work, 8 connections", 64, 40}, 8, answer_after_work);
  add_for_each_pool({"served with work, 1 connection", 64, 40}, 1, answer_after_work);
  add_for_each_pool({"served without work, one at a time", 1, 2000}, 1, answer);
  add_for_each_pool({"served without work, 64 at a time", 64, 100}, 1, answer);

  add({"TCP burst of 10000", 10'000, 1}, "colloquy", {});
  add({"TCP burst of 100000", 100'000, 1}, "colloquy", {});
  return true;
}

const bool calls_registered = register_calls();

} // namespace
} // namespace bench::calls
