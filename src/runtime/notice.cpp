#include "notice.hpp"

namespace colloquy::detail {

void notice::post() noexcept {
  fiber* const waiting = state_.exchange(posted());
  if (waiting != nullptr && waiting != posted()) {
    waiting->home->send(*waiting);
  }
}

notice::notice() noexcept {
  interrupt = [](pause& wait, fiber& /*runner*/) noexcept { static_cast<notice&>(wait).post(); };
}

bool notice::colloquy_start(fiber& runner) {
  interrupted = nullptr;
  fiber* unposted = nullptr;
  return !runner.begin(*this) || !state_.compare_exchange_strong(unposted, &runner);
}

void notice::colloquy_finish(fiber& runner) {
  // An exchange, so that what each post since the wake-up published is seen.
  state_.exchange(nullptr);
  runner.end(*this);
  if (interrupted != nullptr) {
    runner.throw_interruption(*this);
  }
}

} // namespace colloquy::detail
