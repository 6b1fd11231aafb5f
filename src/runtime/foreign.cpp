#include <colloquy/runtime/foreign.hpp>

#include <exception>

namespace colloquy::detail {
namespace {

struct requeuer {
  struct promise_type : recycled {
    requeuer get_return_object() noexcept {
      return {std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    static std::suspend_always initial_suspend() noexcept { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() noexcept {}
    static void unhandled_exception() noexcept { std::terminate(); }
  };
  std::coroutine_handle<> frame;
};

requeuer requeue(fiber* runner) {
  runner->home->send(*runner);
  co_return;
}

} // namespace

std::coroutine_handle<> make_requeuer(fiber& runner) { return requeue(&runner).frame; }

} // namespace colloquy::detail
