#include <colloquy/runtime/sleep.hpp>

namespace colloquy::detail {

bool sleeping::colloquy_start(fiber& runner) {
  pause_.until = later(runner.home->now(), span_);
  pause_.interrupt = [](pause& wait, fiber& sleeper) noexcept {
    wait.until = end_of_time;
    sleeper.home->push_back(sleeper);
  };
  return !runner.begin(pause_);
}

void sleeping::colloquy_finish(fiber& runner) {
  runner.end(pause_);
  if (pause_.interrupted != nullptr) {
    runner.throw_interruption(pause_);
  }
}

} // namespace colloquy::detail
