#pragma once

#include <colloquy/runtime/worker.hpp>
#include <runtime/post.hpp>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <memory>

namespace colloquy::detail {

/// Judges whether the roles on a core's worker do enough work for each message to be worth running
/// on another worker, where each message costs a few microseconds more.
///
/// Now and then it times one round of the worker's queue: from just before the roles that a read
/// has woken to just after them. Each timing is one vote, so a rare long one decides nothing.
class work_gauge {
public:
  explicit work_gauge(worker& home) noexcept : home_{home} {}

  /// Nothing is timed before this is first asked, and until then the answer is yes.
  [[nodiscard]] bool heavy() {
    if (!tally_) {
      tally_ = std::make_shared<tally>();
    }
    return tally_->votes > most_votes / 2;
  }

  void before_read() {
    if (tally_ && ++reads_ >= reads_between_ && !tally_->timing) [[unlikely]] {
      time_next_round();
    }
  }
  /// So many have arrived for roles on this worker.
  void count(std::size_t messages) noexcept {
    if (tally_) {
      tally_->messages += messages;
    }
  }

private:
  static constexpr int most_votes = 8;
  static constexpr duration heavy_from = std::chrono::microseconds{20};

  struct tally {
    int votes = (most_votes / 2) + 1;
    bool timing = false;
    std::size_t messages = 0;
    std::size_t timings = 0;
  };

  void time_next_round() {
    reads_ = 0;
    reads_between_ = tally_->timings < 2 * most_votes ? 1 : 16;
    tally_->timing = true;
    tally_->messages = 0;
    post(home_, [&home = home_, kept = tally_] {
      post(home, [&home, kept, start = home.now(), messages = kept->messages] {
        kept->timing = false;
        if (messages > 0) {
          const bool heavy = (home.now() - start) / messages >= heavy_from;
          kept->votes = std::clamp(kept->votes + (heavy ? 1 : -1), 0, most_votes);
          ++kept->timings;
        }
      });
    });
  }

  worker& home_;
  std::shared_ptr<tally> tally_;
  std::size_t reads_ = 0;
  std::size_t reads_between_ = 1;
};

} // namespace colloquy::detail
