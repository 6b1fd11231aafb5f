#pragma once

#include "alarm.hpp"
#include "crash_table.hpp"
#include "observer_list.hpp"

#include <colloquy/session/session.hpp>

#include <memory>
#include <mutex>
#include <stop_token>
#include <vector>

namespace colloquy::detail {

/// The state that few sessions need. It is allocated on first use, to keep the usual session small.
struct session::extras : recycled {
  struct on_stop {
    session* target;
    void operator()() const noexcept { target->stop_from_outside(); }
  };
  struct channel_limit {
    std::size_t from, to;
    duration limit;
  };

  std::vector<channel_limit> channel_limits; ///< Set before any step.
  instant deadline = end_of_time;            ///< Likewise.
  std::unique_ptr<observer_list> seen_by;    ///< Likewise.
  std::unique_ptr<crash_table> crashes;      ///< Likewise.

  std::size_t thrower = none; ///< These two are set by `inject_exception`, before the kill.
  std::exception_ptr thrown;

  std::mutex mutex; ///< Guards the next three.
  linked_list<kill_listener> listeners;
  linked_list<alarm> alarms;
  std::stop_source killed{std::nostopstate};

  std::unique_ptr<std::stop_callback<on_stop>> outside_stop;
};

} // namespace colloquy::detail
