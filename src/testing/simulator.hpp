#pragma once

// A worker that runs on its caller's thread, in an order that depends only on a seed, and in
// virtual time. It also runs the simulated processes of a cluster.
//
// Each *turn* picks one of all the ready jobs at random, and lets it make a few steps. When no job
// is ready, and no real socket or Asio operation has news, the clock jumps to the next timer.

#include "simulated_process.hpp"
#include "simulated_worker.hpp"

#include <runtime/reactor.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace colloquy::detail {

class simulator final : public simulated_worker {
public:
  explicit simulator(std::uint64_t seed) : simulated_worker{seed} {}

  /// Makes a simulator the calling thread's for as long as it lives.
  class visit {
  public:
    explicit visit(simulator& entered) noexcept;
    visit(const visit&) = delete;
    visit& operator=(const visit&) = delete;
    ~visit();

  private:
    as_current as_worker_;
    simulator* outer_;
  };

  /// The simulator whose own worker the calling thread is running, if any.
  [[nodiscard]] static simulator* current() noexcept;

  /// Runs one job, or lets time pass. Returns false if nothing can ever happen again.
  bool turn();
  /// Ends the services and the processes, runs what is still queued, and refuses any more.
  void finish() noexcept;

  [[nodiscard]] simulated_process& start_process();
  /// This, or the process whose job or timer is running.
  [[nodiscard]] simulated_worker& active() noexcept;
  /// A seed for another generator, which then follows from the run's seed too.
  [[nodiscard]] std::uint64_t draw_seed() noexcept;

  [[nodiscard]] instant now() const noexcept override { return time_; }
  poller& descriptors() override { return reactor_.descriptors(); }
  driver& driver_for(const asio_copy& callers) override { return reactor_.driver_for(callers); }

  /// Whether a `testing::fault` or a `testing::crash_point` has been injected.
  bool had_fault = false;
  /// Whether a cluster has had an incident.
  bool had_incident = false;
  /// Lines to add to the run's problem, if it turns out to have one.
  std::string remarks;

private:
  std::size_t gather_processes();
  void run_in_process(std::size_t index, int more_steps) noexcept;
  void keep_processes_time() noexcept;
  [[nodiscard]] instant next_timer() noexcept;
  bool await_input();
  void free_retired();

  instant time_{};
  std::vector<simulated_process*> processes_;
  reactor reactor_;
};

} // namespace colloquy::detail
