#include <colloquy/runtime/sleep.hpp>

#include <utility>

namespace colloquy::detail {

bool sleeping::colloquy_start(fiber& runner) {
  if (!begin(runner)) {
    return runner.go_on();
  }
  until_ = later(runner.home->now(), span_);
  runner.home->timers().advance(runner.timer, until_);
  asleep_ = true;
  return false;
}

instant sleeping::expire(fiber& waiting, instant /*since*/, instant time) noexcept {
  if (until_ <= time) {
    cut_short(waiting);
  }
  return asleep_ ? until_ : end_of_time;
}

void sleeping::cut_short(fiber& waiting) noexcept {
  if (std::exchange(asleep_, false)) {
    waiting.home->push_back(waiting);
  }
}

void sleeping::colloquy_finish(fiber& runner) {
  if (interrupted(runner)) {
    throw_interruption(runner);
  }
}

} // namespace colloquy::detail
