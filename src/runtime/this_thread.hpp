#pragma once

#include <colloquy/runtime/worker.hpp>

namespace colloquy::detail {

/// Read this only in ordinary functions: a compiler may keep a thread-local's address across a
/// coroutine's suspension.
[[gnu::tls_model("initial-exec")]] extern constinit thread_local worker* this_worker;

/// The fiber whose code this thread is running, if any.
inline fiber* running_fiber() noexcept {
  return this_worker != nullptr ? this_worker->running() : nullptr;
}

} // namespace colloquy::detail
