#include <colloquy/runtime/promise.hpp>

#include <stdexcept>

namespace colloquy::detail {

void throw_spent_task() {
  throw std::logic_error{"this task was moved from or has already run; a task runs once"};
}

void promise_base::fail(const std::exception_ptr& error) noexcept {
  *error_ = error;
  runner_->note_failure(error);
  unwinding::explain(error);
}

void promise_base::fail_for_missing_return() noexcept {
  fail(std::make_exception_ptr(session_error{
      errc::missing_return, "",
      "a coroutine ran off its end without co_return; end a role with co_return co_await "
      "std::move(endpoint).close()"}));
}

void promise_base::fail_parameters() noexcept {
  const auto fail_one = [&](stake* const* held) {
    if (held != nullptr && *held != nullptr) {
      runner_->acknowledge(**held);
      (*held)->fail(*error_);
    }
  };
  fail_one(first_stake_);
  if (more_stakes_) {
    for (stake* const* held : *more_stakes_) {
      fail_one(held);
    }
  }
}

} // namespace colloquy::detail
