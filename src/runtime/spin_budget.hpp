#pragma once

#include <colloquy/runtime/clock.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

/// Decides how long an idle worker spins for an answer before it sleeps. A sleep and a wake-up cost
/// more than most answers take. But the peer may be slow, or may need this very core. So each spin
/// that ends without an answer doubles the number of waits that then *skip* spinning, and each
/// answer that a spin finds lowers that number by one.
class spin_budget {
public:
  /// How long to spin in the next wait.
  [[nodiscard]] duration span() const noexcept { return skips_left_ == 0 ? longest : duration{}; }

  /// An answer has come.
  void on_news() noexcept {
    const bool found_by_spinning = !std::exchange(spin_ended_, false) && skips_left_ == 0;
    skips_ -= found_by_spinning && skips_ > 0 ? 1 : 0;
  }

  /// A spin has ended without an answer, or was skipped.
  void on_spin_end() noexcept {
    spin_ended_ = true;
    if (skips_left_ > 0) {
      --skips_left_;
    } else {
      skips_left_ = skips_ = std::min((2 * skips_) + 1, most_skips);
    }
  }

private:
  /// Longer than a wake-up takes, or two sides that had once slept would go on waking each other.
  static constexpr duration longest = std::chrono::microseconds{50};
  static constexpr int most_skips = 127;

  int skips_ = 0;
  int skips_left_ = 0;
  bool spin_ended_ = false; ///< Since the last answer.
};

} // namespace colloquy::detail
