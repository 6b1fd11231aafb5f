#include <colloquy/runtime/foreign.hpp>
#include <colloquy/runtime/promise.hpp>

#include <stdexcept>
#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

constinit thread_local const std::exception_ptr* destroying_for = nullptr;

/// The kills that await an explanation.
thread_local std::vector<stake*> unexplained;

/// Goes on with them if the exception is caught inside the coroutine that threw it.
struct fallback : job, recycled {};

struct relay {
  struct promise_type : recycled {
    relay get_return_object() noexcept {
      return {std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    static std::suspend_always initial_suspend() noexcept { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() noexcept {}
    static void unhandled_exception() noexcept { std::terminate(); }
  };
  std::coroutine_handle<> frame;
};

relay requeue(fiber* runner) {
  runner->home->send(*runner);
  co_return;
}

} // namespace

void unwinding::defer(stake& dropped) {
  job* const later = new fallback{};
  later->action = [](job& self) noexcept {
    delete static_cast<fallback*>(&self);
    explain(nullptr);
  };
  unexplained.push_back(&dropped);
  worker::current()->push(*later);
}

void unwinding::explain(const std::exception_ptr& failure) noexcept {
  while (!unexplained.empty()) {
    stake* const dropped = unexplained.back();
    unexplained.pop_back();
    dropped->explain(failure);
  }
}

const std::exception_ptr* unwinding::failure() noexcept { return destroying_for; }

std::coroutine_handle<> make_relay(fiber& runner) { return requeue(&runner).frame; }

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

void promise_base::destroy_failed(std::coroutine_handle<> frame) noexcept {
  const std::exception_ptr* const outer = std::exchange(destroying_for, error_);
  frame.destroy();
  destroying_for = outer;
}

} // namespace colloquy::detail
