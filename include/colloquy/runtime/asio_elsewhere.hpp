#pragma once

#include <colloquy/runtime/asio_version.hpp>

#include <asio/any_io_executor.hpp>
#include <asio/post.hpp>

#include <memory>
#include <mutex>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

/// The context of an operation that a task awaits, if that is not the worker's own. Only it can
/// finish the operation, so a worker that is ending has to know whether anybody runs it.
class other_context : public std::enable_shared_from_this<other_context> {
public:
  explicit other_context(asio::any_io_executor executor) noexcept
      : executor_{std::move(executor)} {}

  /// Holds `token` until the context has run a handler that is posted now, or until `forget`.
  void probe(std::shared_ptr<const void> token) {
    const std::scoped_lock lock{mutex_};
    if (executor_ && !token_) {
      token_ = std::move(token);
      asio::post(executor_, [self = shared_from_this()] {
        const std::scoped_lock answering{self->mutex_};
        self->token_ = nullptr;
      });
    }
  }

  /// The operation is over, and the context may end.
  void forget() noexcept {
    const std::scoped_lock lock{mutex_};
    executor_ = nullptr;
    token_ = nullptr;
  }

private:
  std::mutex mutex_;
  asio::any_io_executor executor_;
  std::shared_ptr<const void> token_;
};

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
