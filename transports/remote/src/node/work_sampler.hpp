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
/// At most once a millisecond it times one round of the worker's queue: from just before the roles
/// that a read has woken to just after them. Each timing is a vote, and no single one decides.
class work_sampler {
public:
  explicit work_sampler(worker& home) noexcept : home_{home} {}

  /// Whether the roles work that hard. Nothing is timed before this is first asked, and the first
  /// answer is yes.
  [[nodiscard]] bool heavy() {
    if (!samples_) {
      samples_ = std::make_shared<samples>();
    }
    return samples_->votes > most_votes / 2;
  }

  void before_read() {
    if (samples_ && !samples_->timing && home_.now() >= next_timing_) [[unlikely]] {
      time_next_round();
    }
  }
  /// So many messages have arrived for roles on this worker.
  void count(std::size_t messages) noexcept {
    if (samples_) {
      samples_->messages += messages;
    }
  }

private:
  static constexpr int most_votes = 8;
  static constexpr duration heavy_from = std::chrono::microseconds{20};

  struct samples {
    int votes = (most_votes / 2) + 1;
    bool timing = false;
    std::size_t messages = 0;
  };

  void time_next_round() {
    next_timing_ = home_.now() + std::chrono::milliseconds{1};
    samples_->timing = true;
    samples_->messages = 0;
    post(home_, [&home = home_, kept = samples_] {
      post(home, [&home, kept, start = home.now(), messages = kept->messages] {
        kept->timing = false;
        if (messages > 0) {
          const duration each = (home.now() - start) / messages;
          const int vote = each < heavy_from ? -1 : each < 100 * heavy_from ? 1 : 3;
          kept->votes = std::clamp(kept->votes + vote, 0, most_votes);
        }
      });
    });
  }

  worker& home_;
  std::shared_ptr<samples> samples_;
  instant next_timing_{};
};

} // namespace colloquy::detail
