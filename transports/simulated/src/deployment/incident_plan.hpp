#pragma once

// The incidents that the seed causes.
//
// They are timed by counting network events, not by the clock: joining and closing take no time to
// speak of, but a good part of a session's events.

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
  void strike();
  [[nodiscard]] testing::incident any_incident();
  [[nodiscard]] duration any_outage();

  seeded_random luck_;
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
