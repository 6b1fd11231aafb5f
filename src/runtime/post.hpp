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

/// Keeps `owned` until the running job has ended, so that its members may be on the stack. That
/// saves counting references on the way to each of them.
inline void release_later(worker& home, std::shared_ptr<void> owned) {
  post(home, [owned = std::move(owned)] {});
}

/// As `post`, and also after the jobs that those queue. What a read brings wakes a role, whose
/// answer is then encoded and written; housekeeping that waits for that overlaps with the peer's
/// work.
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
