#pragma once

#include <colloquy/runtime/recycler.hpp>
#include <colloquy/runtime/worker.hpp>

#include <concepts>
#include <memory>
#include <utility>

namespace colloquy::detail {

/// Calls `function` on `home`, after the jobs that are queued there. Returns false, and does not,
/// if the worker has shut down. Two threads' calls keep no order, nor do any in the simulator.
template <std::invocable Function> bool post(worker& home, Function function) {
  struct call : job, recycled {
    explicit call(Function&& moved) : function{std::move(moved)} {
      action = [](job& self) noexcept {
        const std::unique_ptr<call> owned{static_cast<call*>(&self)};
        owned->function();
      };
    }
    Function function;
  };
  auto* const queued = new call{std::move(function)};
  if (!home.send(*queued)) {
    delete queued;
    return false;
  }
  return true;
}

/// Keeps `owned` alive until the running job has ended, because its member functions may be on the
/// stack. That saves counting references around each call of one.
inline void release_later(worker& home, std::shared_ptr<void> owned) {
  post(home, [owned = std::move(owned)] {});
}

/// As `post`, but also after the jobs that the queued jobs queue. For example, a read wakes a role,
/// whose answer is then encoded and written by another job. Housekeeping that waits for both
/// overlaps with the peer's work.
template <std::invocable Function> void post_behind(worker& home, Function function) {
  post(home, [&home, function = std::move(function)]() mutable {
    if (home.has_work()) {
      post(home, std::move(function));
    } else {
      function();
    }
  });
}

} // namespace colloquy::detail
