#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/wait_timer.hpp>

#include <algorithm>

namespace colloquy::detail {

void wait_timer::stamp(instant time) noexcept {
  since_ = std::min(since_, time);
  fire(time);
}

void wait_timer::fire(instant time) noexcept {
  if (wait* const current = owner_.waiting_in()) {
    owner_.home->timers().advance(*this, current->expire(owner_, since_, time));
  }
}

void wait_timer::withdraw() noexcept {
  if (linked()) {
    unlink();
  }
  owner_.home->timers().remove(*this);
}

} // namespace colloquy::detail
