#pragma once

#include <coroutine>

namespace colloquy::detail {

class worker;

/// Something for a worker to run. It is in at most one queue at a time, and whoever queues it keeps
/// it alive until it has run.
struct job {
  using function = void (*)(job&) noexcept;

  job* next = nullptr;
  function action = nullptr; ///< If null, running the job resumes `top`.
  std::coroutine_handle<> top{};
  worker* home = nullptr;  ///< Where it runs.
  void* context = nullptr; ///< For `action`.

  /// Makes running this job call `Method` on `target`.
  template <auto Method, class Target> void call(Target& target) noexcept {
    context = &target;
    action = [](job& self) noexcept { (static_cast<Target*>(self.context)->*Method)(); };
  }
};

} // namespace colloquy::detail
