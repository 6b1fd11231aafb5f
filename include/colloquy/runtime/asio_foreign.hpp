#pragma once

// A task may await an operation of another context than its worker's, and either context may end
// first. Such an operation is in one of three places:
//
// - *away*, with the other context, which therefore still exists;
// - *returning*, from when that context has handed a completion over until the worker has run it; a
//   composed operation is then away again;
// - *over*, once its handler has been called or destroyed.
//
// The other context is touched only while the operation is away, and nothing of it is owned.

#include <colloquy/runtime/asio_relay.hpp>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/prefer.hpp>
#include <asio/strand.hpp>

#include <concepts>
#include <memory>
#include <mutex>
#include <typeinfo>
#include <utility>

namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO {

/// Null if `executor` is neither an `io_context`'s nor a strand of one.
inline asio::io_context* io_context_of([[maybe_unused]] const asio::any_io_executor& executor) {
#if !defined(ASIO_NO_TYPEID)
  using plain = asio::io_context::executor_type;
  using tracked = asio::prefer_result<plain, asio::execution::outstanding_work_t::tracked_t>::type;
  using any_strand = asio::strand<asio::any_io_executor>;
  if (executor.target_type() == typeid(plain)) {
    return &executor.target<plain>()->context();
  }
  if (executor.target_type() == typeid(tracked)) {
    return &executor.target<tracked>()->context();
  }
  if (executor.target_type() == typeid(asio::strand<plain>)) {
    return &executor.target<asio::strand<plain>>()->get_inner_executor().context();
  }
  if (executor.target_type() == typeid(any_strand)) {
    return io_context_of(executor.target<any_strand>()->get_inner_executor());
  }
#endif
  return nullptr;
}

/// The state of one such operation, shared by the waiting task and the handler's executor.
class foreign_operation : public std::enable_shared_from_this<foreign_operation> {
public:
  /// `other` is null if the other context is not known to be an `io_context`.
  foreign_operation(std::shared_ptr<relay> to_worker, asio::io_context* other) noexcept
      : relay_{std::move(to_worker)}, other_{other} {}

  /// The handler's executor. It marks the operation as returning, and posts through the relay.
  class executor {
  public:
    explicit executor(foreign_operation& op) : op_{op.shared_from_this()} {}

    template <std::invocable Function> void execute(Function function) const {
      op_->relay_->post(completion<Function>{op_->note_returning(), std::move(function)});
    }

    [[nodiscard]] asio::execution_context&
    query(asio::execution::context_t /*property*/) const noexcept {
      return op_->relay_->context;
    }
    static constexpr asio::execution::blocking_t::never_t
    query(asio::execution::blocking_t /*property*/) noexcept {
      return {};
    }
    [[nodiscard]] executor require(asio::execution::blocking_t::never_t /*property*/) const {
      return *this;
    }

    friend bool operator==(const executor&, const executor&) noexcept = default;

  private:
    std::shared_ptr<foreign_operation> op_;
  };

  /// Finds out whether anybody runs the other context. Posts a handler there, and keeps `token`
  /// until that handler has run or the operation is over.
  void probe(std::shared_ptr<const void> token) {
    const std::scoped_lock lock{mutex_};
    if (other_ != nullptr && returning_ == 0 && !token_) {
      token_ = std::move(token);
      asio::post(*other_, [self = shared_from_this()] {
        const std::scoped_lock answering{self->mutex_};
        self->token_ = nullptr;
      });
    }
  }

  /// The operation is over. Returns whether it was away until now.
  bool end() noexcept {
    const std::scoped_lock lock{mutex_};
    other_ = nullptr;
    token_ = nullptr;
    return returning_ == 0;
  }

private:
  template <class Function> struct completion {
    std::shared_ptr<const void> returning; ///< First, so that it outlives the function.
    Function function;
    void operator()() { function(); }
  };

  /// The operation is returning for as long as the result lives.
  std::shared_ptr<const void> note_returning() {
    const std::scoped_lock lock{mutex_};
    ++returning_;
    return {this, [self = shared_from_this()](const void* /*same*/) {
              const std::scoped_lock arrived{self->mutex_};
              --self->returning_;
            }};
  }

  std::shared_ptr<relay> relay_;
  std::mutex mutex_;
  asio::io_context* other_;
  unsigned returning_ = 0;
  std::shared_ptr<const void> token_;
};

} // namespace colloquy::detail::inline COLLOQUY_DETAIL_ASIO
