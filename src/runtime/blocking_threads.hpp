#pragma once

#include "process_stamp.hpp"

#include <colloquy/runtime/job.hpp>

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// The threads behind `offload`, each started when the others are busy. Destroying this waits for
/// their work.
class blocking_threads {
public:
  static constexpr std::size_t most = 16;

  blocking_threads() = default;
  blocking_threads(const blocking_threads&) = delete;
  blocking_threads& operator=(const blocking_threads&) = delete;
  ~blocking_threads();

  /// `on_exit` is as for `exit_guard`. Throws `std::system_error` if there is no thread and none
  /// can be started.
  void run(job& work, std::function<void()> on_exit = {});
  [[nodiscard]] bool idle();
  /// Waits until no work is left.
  void drain();

  /// Whether the calling thread is one of these.
  [[nodiscard]] bool runs_caller() const noexcept;
  /// Whether this is a forked child's copy, which has no threads and may be neither used nor
  /// destroyed.
  [[nodiscard]] bool inherited() const noexcept { return made_in_.inherited(); }

private:
  void serve();

  process_stamp made_in_;
  std::mutex mutex_;
  std::condition_variable wanted_;
  std::condition_variable drained_;
  std::deque<std::pair<job*, std::function<void()>>> queue_;
  std::vector<std::thread> threads_;
  std::size_t unfinished_ = 0; ///< Queued or running.
  bool ending_ = false;
};

} // namespace colloquy::detail
