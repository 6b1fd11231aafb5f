#pragma once

#include <colloquy/runtime/asio_executor.hpp>
#include <colloquy/runtime/job.hpp>

#include <asio/post.hpp>
#include <asio/thread_pool.hpp>

#include <cstddef>
#include <mutex>
#include <optional>

namespace colloquy::detail {

/// The threads behind `offload`, started on first use. Destroying this waits for their work.
class blocking_threads {
public:
  static constexpr std::size_t count = 16;

  void run(job& work) {
    const std::scoped_lock lock{mutex_};
    if (!threads_) {
      threads_.emplace(count);
    }
    asio::post(*threads_, [&work] { work.action(work); });
  }

  void join() {
    if (threads_) {
      threads_->join();
    }
  }

private:
  std::mutex mutex_;
  std::optional<asio::thread_pool> threads_;
};

} // namespace colloquy::detail
