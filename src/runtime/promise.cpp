#include <colloquy/runtime/promise.hpp>

#include <stdexcept>

namespace colloquy::detail {

void throw_foreign_task() { throw std::logic_error{std::string{"this task"} + from_other_copy}; }

void throw_spent_task() {
  throw std::logic_error{"this task was moved from or has already run; a task runs once"};
}

void promise_base::destroy() noexcept {
  fiber& runner = *runner_;
  const std::exception_ptr& error = *error_;
  const bool outermost = !caller_;
  if (error) {
    unwinding::destroy(frame_, error);
  } else {
    frame_.destroy();
  }
  // Only now, so that the endpoints in the parameters have been dropped.
  if (outermost) {
    runner.finish(error);
  }
}

void promise_base::fail(const std::exception_ptr& error) noexcept {
  *error_ = error;
  runner_->failure.note(error);
  unwinding::explain(error);
}

void promise_base::fail_for_missing_return() noexcept {
  fail(std::make_exception_ptr(session_error{
      errc::missing_return, "",
      "a coroutine ran off its end without co_return; end a role with co_return co_await "
      "std::move(endpoint).close()"}));
}

void promise_base::fail_parameters() noexcept {
  if (parameters_ != nullptr) {
    parameters_->fail(*runner_, *error_);
  }
}

} // namespace colloquy::detail
