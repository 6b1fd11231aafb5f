#pragma once

#include <colloquy/runtime/clock.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace colloquy::detail {

/// For how long an idle worker looks for an answer before it sleeps. A sleep and a wake-up cost
/// more than most answers take. But the peer may be slow, or may need this very core, so each look
/// in vain doubles the number of times that the worker then sleeps at once.
class spin_budget {
public:
  [[nodiscard]] duration span() const noexcept { return skips_left_ == 0 ? longest : duration{}; }

  void on_news() noexcept {
    const bool found_by_spinning = !std::exchange(spin_ended_, false) && skips_left_ == 0;
    skips_ -= found_by_spinning && skips_ > 0 ? 1 : 0;
  }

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
  bool spin_ended_ = false; ///< Since the last news.
};

} // namespace colloquy::detail
