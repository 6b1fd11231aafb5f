#pragma once

#include <colloquy/runtime/asio_version.hpp>

#include <asio/any_io_executor.hpp>
#include <asio/execution.hpp>
#include <asio/execution_context.hpp>
#include <asio/post.hpp>

#include <concepts>
#include <mutex>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

/// Passes handlers on to a worker's executor; once it is closed, it destroys them instead. Other
/// contexts post through it, because it may outlive the worker's context. Safe from any thread.
class relay {
public:
  explicit relay(asio::any_io_executor target)
      : context{asio::query(target, asio::execution::context)}, target_{std::move(target)} {}

  template <std::invocable Function> void post(Function function) {
    const std::scoped_lock lock{mutex_};
    if (target_) {
      asio::post(target_, std::move(function));
    }
  }

  void close() {
    const std::scoped_lock lock{mutex_};
    target_ = nullptr;
  }

  asio::execution_context& context;

private:
  /// A strand that has shut down destroys a handler inside `post`, and that may post again.
  std::recursive_mutex mutex_;
  asio::any_io_executor target_;
};

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
