// One Controller takes part in both the circuit breaker and distributed logging, and attends to
// whichever speaks. The two sessions run on different workers. With the argument `die`, the
// logger's session dies, and the breaker's goes on.

#include <circuit_breaker/roles.hpp>
#include <distributed_logging/roles.hpp>
#include <launcher/launcher.hpp>

#include <optional>

namespace {

namespace cq = colloquy;
namespace breaker = breaker_protocol;
namespace logging = logging_protocol;

/// Puts the next endpoint in `session`, or empties it if the session has closed or was killed.
template <class Endpoint>
cq::task<> advance(std::optional<Endpoint>& session,
                   cq::task<std::variant<Endpoint, cq::closed<std::string>>> turn) {
  auto next = co_await cq::as_result(std::move(turn));
  if (next && next->index() == 0) {
    session.emplace(std::move(std::get<0>(*next)));
  } else {
    session.reset();
    example::say("Controller", next ? std::get<1>(*next).value() : next.error().what());
  }
}

cq::task<> controller(cq::endpoint<breaker::Breaker, breaker::Controller> first,
                      cq::endpoint<logging::Logging, logging::Controller> second) {
  int trips = 0;
  logging::Progress progress{90};
  std::optional circuit = co_await std::move(first).send<breaker::Start>().recv(std::ignore);
  std::optional log = co_await std::move(second).send<logging::Start>(progress.left);
  while (circuit || log) {
    std::size_t ready = circuit ? 0 : 1;
    if (circuit && log) {
      ready = co_await cq::first_ready(*circuit, *log);
    }
    if (ready == 0) {
      co_await advance(circuit, breaker::on_question(std::move(*circuit), trips));
    } else {
      co_await advance(log, logging::on_report(std::move(*log), progress));
    }
  }
}

cq::task<> supervisor(cq::endpoint<logging::Logging, logging::Supervisor> s, bool dies) {
  if (dies) {
    auto started = co_await std::move(s).recv(std::ignore);
    std::move(started).cancel("the disk is full");
  } else {
    example::say("Supervisor", co_await logging::supervisor(std::move(s)));
  }
}

cq::task<> on_one_worker() {
  auto [user, api, circuit, storage] = cq::open<breaker::Breaker>();
  auto [log, watching] = cq::open<logging::Logging>();
  co_await cq::all(supervisor(std::move(watching), false), breaker::user(std::move(user), 6),
                   breaker::api(std::move(api)), breaker::storage(std::move(storage)),
                   controller(std::move(circuit), std::move(log)));
}

} // namespace

int main(int argc, char** argv) {
  const std::string_view argument = argc > 1 ? argv[1] : "";
  if (argument == "--explore") {
    return example::explore(on_one_worker);
  }
  cq::thread_pool pool{2};
  auto [user, api, circuit, storage] = cq::open<breaker::Breaker>();
  auto [log, watching] = cq::open<logging::Logging>();
  auto logger = pool.spawn(supervisor(std::move(watching), argument == "die"));
  const auto results = pool.run(breaker::user(std::move(user), 6), breaker::api(std::move(api)),
                                breaker::storage(std::move(storage)),
                                controller(std::move(circuit), std::move(log)));
  logger.join();
  example::say("User", std::get<0>(results));
}
