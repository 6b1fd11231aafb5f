#include <colloquy/runtime/promise.hpp>

#include <stdexcept>

namespace colloquy::detail {

void throw_foreign_task() { throw std::logic_error{std::string{"this task"} + from_other_copy}; }

void throw_spent_task() {
  throw std::logic_error{"this task was moved from or has already run; a task runs once"};
}

void promise_base::begin(fiber& runner, any_outcome& result) {
  runner_ = &runner;
  result_ = &result;
  runner.top = frame_;
  parameters_.enter(runner);
}

void promise_base::call(fiber& runner, any_outcome& result) {
  caller_ = runner.top;
  begin(runner, result);
  if (parameters_.any()) {
    runner.stops.enforce();
  }
  runner.resume_soon();
}

void promise_base::hand_back() noexcept {
  fiber& runner = *runner_;
  if (parameters_.any()) {
    runner.stops.leave(&parameters_);
  }
  runner.top = caller_;
  runner.resume_soon();
}

void promise_base::end() noexcept {
  if (!returned_) [[unlikely]] {
    end_in_failure();
    return;
  }
  fiber& runner = *runner_;
  const std::exception_ptr& no_error = result_->error;
  runner.stops.leave(&parameters_);
  frame_.destroy();
  // Only now, so that the endpoints in the parameters have been dropped.
  runner.finish(no_error);
}

[[gnu::noinline]] void promise_base::end_in_failure() noexcept {
  if (!result_->error) {
    fail(std::make_exception_ptr(session_error{
        errc::missing_return, "",
        "a coroutine ran off its end without co_return; end a role with co_return co_await "
        "std::move(endpoint).close()"}));
  }
  fiber& runner = *runner_;
  const std::exception_ptr& error = result_->error;
  const bool outermost = !caller_;
  if (outermost) {
    runner.stops.leave(&parameters_);
  } else {
    hand_back();
  }
  unwinding::destroy(frame_, error);
  if (outermost) {
    runner.finish(error);
  }
}

void promise_base::unhandled_exception() noexcept { fail(std::current_exception()); }

void promise_base::fail(const std::exception_ptr& error) noexcept {
  returned_ = false;
  result_->error = error;
  runner_->failure.note(error);
  unwinding::explain(error);
}

void promise_base::fail_parameters() noexcept { parameters_.fail(*runner_, result_->error); }

} // namespace colloquy::detail
