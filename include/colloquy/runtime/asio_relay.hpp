#pragma once

#include <colloquy/runtime/asio_version.hpp>

#include <asio/any_io_executor.hpp>
#include <asio/execution.hpp>
#include <asio/execution_context.hpp>
#include <asio/post.hpp>

#include <concepts>
#include <memory>
#include <mutex>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

/// Passes handlers on to a worker's executor until it is closed, and destroys them afterwards. An
/// operation of another context completes through it, because that may outlive the worker's
/// context.
class relay_executor {
public:
  // With `target` alone, asking whether this is an executor would ask the same again.
  relay_executor(asio::execution_context& context, const asio::any_io_executor& target)
      : shared_{std::make_shared<state>(context, target)} {}

  void close() const {
    const std::scoped_lock lock{shared_->mutex};
    shared_->target = nullptr;
  }

  template <std::invocable Function> void execute(Function function) const {
    const std::scoped_lock lock{shared_->mutex};
    if (shared_->target) {
      asio::post(shared_->target, std::move(function));
    }
  }

  [[nodiscard]] asio::execution_context&
  query(asio::execution::context_t /*property*/) const noexcept {
    return shared_->context;
  }
  static constexpr asio::execution::blocking_t::never_t
  query(asio::execution::blocking_t /*property*/) noexcept {
    return {};
  }
  [[nodiscard]] relay_executor require(asio::execution::blocking_t::never_t /*property*/) const {
    return *this;
  }

  friend bool operator==(const relay_executor&, const relay_executor&) noexcept = default;

private:
  struct state {
    state(asio::execution_context& owner, asio::any_io_executor given)
        : context{owner}, target{std::move(given)} {}

    asio::execution_context& context;
    /// A strand that has shut down destroys a handler inside `post`, and that may post again.
    std::recursive_mutex mutex;
    asio::any_io_executor target;
  };

  std::shared_ptr<state> shared_;
};

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
