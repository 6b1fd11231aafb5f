// A thousand connections to one server worker, each with a request or its answer always on the way.
// The unit is a round trip.
//
// Only the server's back end varies. The load is the cheapest that the public interface can make:
// the client nodes share one worker and its epoll set, and each keeps its session for the whole
// batch. That still costs about as much as serving it, so the counter `server_ns` gives the
// server's processor time for a round trip, which the client cannot hide.

#include "service.hpp"

#include <sys/resource.h>

#include <chrono>
#include <string>

namespace bench::calls {
namespace {

constexpr std::size_t busy_connections = 1000;
constexpr number trips_for_each = 100;

struct Goodbye {};

// clang-format off
struct Dialogue : cq::protocol<cq::roles<Client, Server>, cq::rec<"X", cq::choice<Client,
    cq::seq<cq::msg<Client, Server, Request>, cq::msg<Server, Client, Answer>, cq::again<"X">>,
    cq::msg<Client, Server, Goodbye>>>> {};
// clang-format on

cq::role<> keep_answering(cq::endpoint<Dialogue, Server> s) {
  using start = cq::endpoint<Dialogue, Server>;
  co_return co_await std::move(s).serve(
      [](Request asked, start::after<Request> next) {
        return std::move(next).send<Answer>(asked.n + 1);
      },
      [](Goodbye, start::after<Goodbye> next) { return std::move(next).close(); });
}

cq::task<number> keep_asking(cq::tcp::node& node, number count) {
  auto s = co_await node.connect<Dialogue, Client>();
  Answer last{0};
  for (number i = 0; i < count; ++i) {
    s = co_await std::move(s).send<Request>(last.n).recv(last);
  }
  co_return (co_await std::move(s).send<Goodbye>().close(last.n)).value();
}

/// Raises the soft limit as far as it goes. The server inherits it.
bool allow_descriptors(rlim_t count) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  return setrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur >= count;
}

void keep_busy(benchmark::State& state, const flavour& kind) {
  if (!allow_descriptors(2 * busy_connections)) {
    state.SkipWithError("too few descriptors: raise `ulimit -Hn` to 2000");
    return;
  }
  service busy{{.server = kind, .clients = with_epoll, .connections = busy_connections},
               keep_answering};
  busy.warm_up([](cq::tcp::node& node) { return keep_asking(node, 1); });

  constexpr number trips = trips_for_each * number{busy_connections};
  const auto start = [](cq::tcp::node& node) { return keep_asking(node, trips_for_each); };
  const std::chrono::nanoseconds before = busy.server().processor_time();
  while (state.KeepRunningBatch(trips)) {
    if (busy.run(busy_connections, start) != trips) {
      state.SkipWithError("wrong result");
    }
  }
  const std::chrono::nanoseconds spent = busy.server().processor_time() - before;
  state.counters["server_ns"] = {static_cast<double>(spent.count()),
                                 benchmark::Counter::kAvgIterations};
}

bool register_busy_connections() {
  for (const flavour& kind : {with_epoll, with_io_uring}) {
    if (available(kind)) {
      const std::string name = std::string{"TCP, 1000 busy connections/"} + kind.name;
      benchmark::RegisterBenchmark(name.c_str(), keep_busy, kind)->UseRealTime();
    }
  }
  return true;
}

const bool busy_connections_registered = register_busy_connections();

} // namespace
} // namespace bench::calls
