// Ping-pong, streams and rings.

#include "roles.hpp"
#include "styles.hpp"

#include <workloads.hpp>

namespace bench {
namespace {

template <class P, class Play> number play_spread(Play play) {
  static cq::thread_pool pool{2};
  auto [a, b] = cq::open<P>();
  const auto [first, second] = pool.run(cq::spread, play(std::move(a)), play(std::move(b)));
  return first + second;
}

cq::task<number> whole_sessions(number sessions, number rounds) {
  number total = 0;
  for (number i = 0; i < sessions; ++i) {
    auto [a, b] = cq::open<Ring<2>>();
    total += std::get<0>(
        co_await cq::all(ring_role(std::move(a), rounds, 0), ring_role(std::move(b), rounds, 0)));
  }
  co_return total;
}

bool register_basics(const std::string& name, const cq::options& limits) {
  return ping_pong(name, [=](number rounds) { return run_ring<2>(rounds, 0, limits); }) &&
         ring(10, name, [=](number rounds) { return run_ring<10>(rounds, 1, limits); }) &&
         stream(name, [=](number count) { return run_stream(count, limits); });
}

template <std::size_t... Sizes> bool register_rings(std::index_sequence<Sizes...> /*sweep*/) {
  return (... && (Sizes == 10 || ring(Sizes, "colloquy",
                                      [](number rounds) { return run_ring<Sizes>(rounds, 1); })));
}

bool register_styles() {
  return ping_pong("colloquy with serve", run_served<serving>) &&
         ping_pong("colloquy with a task as the handler", run_served<serving_with_a_task>) &&
         ping_pong("colloquy with separate awaits", run_in_two_awaits) &&
         ping_pong("colloquy", run_echo, " of a string") &&
         stream("colloquy with serve", run_served_stream);
}

const bool colloquy_registered =
    register_basics("colloquy", {}) && register_basics("colloquy with timeouts", with_timeouts()) &&
    register_rings(sweep{}) && register_styles() &&
    ping_pong(
        "colloquy",
        [](number rounds) {
          return play_spread<Ring<2>>([&](auto s) { return ring_role(std::move(s), rounds, 0); });
        },
        ", spread") &&
    stream(
        "colloquy",
        [](number count) {
          return play_spread<Stream>([&](auto s) { return stream_role(std::move(s), count); });
        },
        ", spread") &&
    short_ping_pongs("colloquy", [](number sessions, number rounds) {
      return std::get<0>(one_worker().run(whole_sessions(sessions, rounds)));
    });

} // namespace
} // namespace bench
