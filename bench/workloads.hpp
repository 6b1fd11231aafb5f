#pragma once

// What each contender does, and the result that shows that it did. A payload is 8 bytes, unless
// it is a string.

#include "measure.hpp"

#include <cstddef>
#include <string>
#include <utility>

namespace bench {

inline constexpr number messages_per_batch = 400'000;

/// One side sends a number and the other answers with the next. The unit is a round trip.
template <class Run>
bool ping_pong(const std::string& contender, Run run, const std::string& variant = "") {
  constexpr number rounds = messages_per_batch / 2;
  return measure("ping-pong" + variant + "/" + contender, rounds, rounds,
                 [=] { return run(rounds); });
}

/// A number goes from the first role to the last and back, and grows by one at each hop. The unit
/// is a message.
template <class Run>
bool ring(std::size_t roles, const std::string& contender, Run run,
          const std::string& variant = "") {
  const auto hops = static_cast<number>(2 * (roles - 1));
  const number rounds = messages_per_batch / hops;
  return measure("ring of " + std::to_string(roles) + variant + "/" + contender, rounds * hops,
                 rounds * hops, [=] { return run(rounds); });
}

/// In each round, each role pings each later one in turn and awaits its pong. Every message holds a
/// 1, and the roles add up what they receive. The unit is a message.
template <class Run>
bool mesh(std::size_t roles, const std::string& contender, Run run,
          const std::string& variant = "") {
  const auto per_round = static_cast<number>(roles * (roles - 1));
  const number rounds = messages_per_batch / per_round;
  return measure("mesh of " + std::to_string(roles) + variant + "/" + contender, rounds * per_round,
                 rounds * per_round, [=] { return run(rounds); });
}

/// One side sends the numbers from 1 up, and the other adds them. The unit is a message.
template <class Run>
bool stream(const std::string& contender, Run run, const std::string& variant = "") {
  constexpr number count = messages_per_batch;
  return measure("stream" + variant + "/" + contender, count, count * (count + 1) / 2,
                 [=] { return run(count); });
}

/// Three roles are made, pass one number along, and are joined. The unit is all of that.
template <class Run> bool set_up(const std::string& contender, Run run) {
  constexpr number count = 20'000;
  return measure("set-up/" + contender, count, count, [=] { return run(count); });
}

/// The sizes at which the ring and the mesh are swept.
using sweep = std::index_sequence<2, 3, 5, 10, 20>;

/// A whole session of so many round trips, set-up included. The unit is a session.
template <class Run> bool short_ping_pongs(const std::string& contender, Run run) {
  for (const number rounds : {1, 10, 100, 500}) {
    const number sessions = 10'000 / (rounds + 9);
    measure("session of " + std::to_string(rounds) + " round trips/" + contender, sessions,
            sessions * rounds, [=] { return run(sessions, rounds); });
  }
  return true;
}

} // namespace bench
