#pragma once

// The incidents that the seed causes. The plan draws how many there will be, and counts down a
// random number of packets to each. It then draws the kind and the length, and mostly aims at the
// machines of the last packet.
//
// It counts packets and not time, because joining and closing last almost no time, but make a good
// part of a session's packets.

#include "machine.hpp"

#include <colloquy/simulated/hazards.hpp>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

namespace colloquy::detail::simulated {

class incident_plan {
public:
  /// `inflict` returns whether the incident affected anything.
  incident_plan(simulator& host, const testing::hazards& allowed,
                const std::deque<machine>& machines,
                std::function<bool(const testing::incident&)> inflict);

  /// As `fabric::on_event`.
  void count_event(std::size_t one, std::size_t other);

private:
  void inflict_next();
  [[nodiscard]] testing::incident any_incident();
  [[nodiscard]] duration any_outage();

  seeded_random random_;
  const testing::hazards& allowed_;
  const std::deque<machine>& machines_;
  std::function<bool(const testing::incident&)> inflict_;
  std::vector<testing::mishap> kinds_;
  std::size_t incidents_left_ = 0;
  std::uint64_t events_left_ = 0;
  std::size_t one_ = 0, other_ = 0; ///< The machines of the event that was counted last.
  callback_timer due_;
};

} // namespace colloquy::detail::simulated
