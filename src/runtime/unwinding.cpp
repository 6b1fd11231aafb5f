#include <colloquy/runtime/port_base.hpp>
#include <colloquy/runtime/worker.hpp>

#include <utility>
#include <vector>

namespace colloquy::detail {
namespace {

constinit thread_local const std::exception_ptr* destroying_for = nullptr;

/// Completes the kills if the exception is caught inside the coroutine that threw it.
struct fallback : job, recycled {};

} // namespace

void unwinding::defer(port_base& dropped) {
  job* const later = new fallback{};
  later->action = [](job& self) noexcept {
    delete static_cast<fallback*>(&self);
    explain(nullptr);
  };
  worker& here = *worker::current();
  here.unexplained_kills().push_back(&dropped);
  here.push(*later);
}

void unwinding::explain(const std::exception_ptr& failure) noexcept {
  std::vector<port_base*>& kills = worker::current()->unexplained_kills();
  while (!kills.empty()) {
    port_base* const dropped = kills.back();
    kills.pop_back();
    dropped->explain(failure);
  }
}

void unwinding::destroy(std::coroutine_handle<> frame, const std::exception_ptr& failure) noexcept {
  const std::exception_ptr* const outer = std::exchange(destroying_for, &failure);
  frame.destroy();
  destroying_for = outer;
}

const std::exception_ptr* unwinding::failure() noexcept { return destroying_for; }

} // namespace colloquy::detail
