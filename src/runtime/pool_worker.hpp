#pragma once

#include "blocking_threads.hpp"
#include "dispatcher.hpp"

#include <colloquy/runtime/asio_executor.hpp>
#include <colloquy/runtime/worker.hpp>

#include <cstddef>
#include <memory>
#include <thread>
#include <vector>

namespace colloquy::detail {

/// A worker with a thread and an `asio::io_context` of its own.
class pool_worker final : public worker {
public:
  /// `siblings` will list this worker at `index`. It and the other two outlive `join`.
  pool_worker(const std::vector<pool_worker*>& siblings, std::size_t index,
              blocking_threads& blocking, dispatcher& launches);

  void start();
  /// Ends the thread. No fiber may be left.
  void join() noexcept;

  worker& sibling(std::size_t steps) noexcept override;
  [[nodiscard]] std::size_t siblings() const noexcept override { return siblings_.size(); }
  void offload(job& work) override { blocking_.run(work); }
  [[nodiscard]] const asio_executor& executor() const noexcept override;

private:
  struct reactor;

  ~pool_worker() override;
  void wake() noexcept override;
  void run() noexcept;
  void serve_asio();
  /// Waits for a job, a timer or an Asio handler. Returns false if a job came before it slept.
  bool sleep();
  void leave() noexcept { leaving_ = true; }

  const std::vector<pool_worker*>& siblings_;
  std::size_t index_;
  blocking_threads& blocking_;
  dispatcher& launches_;
  int bell_ = -1; ///< An eventfd. A late `wake` may ring it after the reactor is gone.
  std::unique_ptr<reactor> reactor_;
  std::thread thread_;
  job leave_;
  bool leaving_ = false;
};

} // namespace colloquy::detail
