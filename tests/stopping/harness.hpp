#pragma once

// Runs the real runtime on one thread, with several workers that share a virtual clock. A seed
// picks what runs next. This is the only part of the test that uses the library's internals.
//
// It attaches no observer, because an observed session never takes the fast path.

#include "endpoints.hpp"

#include <functional>
#include <memory>

namespace stopping {

class harness {
public:
  explicit harness(const program& plan);
  harness(const harness&) = delete;
  harness& operator=(const harness&) = delete;
  ~harness();

  // Driving.

  /// Runs one job, one action or one worker's timers. False if nothing is left at this instant.
  bool turn();
  /// When a timer or an action is next due; `never` if none is.
  [[nodiscard]] tick next_event() const;
  void advance_to(tick time);

  // For the program.

  /// Calls `action` after `span`, as a thread would that is no worker.
  void after(tick span, std::function<void()> action);
  /// The same, on the worker that is running now.
  void here_after(tick span, std::function<void()> action);
  /// Calls `action` now, on a worker but in no task, so that it reads the virtual clock.
  void on_a_worker(const std::function<void()>& action);
  void next_offload_takes(tick span);
  [[nodiscard]] int current_worker() const;

  /// As `thread_pool::spawn`.
  cq::handle<cq::task<parcel>> spawn(cq::task<parcel> task);
  /// Stops what has been spawned, and what will be, as a pool's destructor does.
  void end_pool();
  [[nodiscard]] bool all_done() const;

  // Looking at a session without holding it.

  template <class Endpoint> void follow(id session, const Endpoint& one_end) {
    follow_port(session, one_end.colloquy_port());
  }
  /// Why the session was killed, until the next turn. Otherwise null.
  [[nodiscard]] const cq::session_error* cause_of(id session) const;

  /// An endpoint that is spent, for a parameter that is not used.
  template <class Endpoint> static Endpoint spent() { return Endpoint{nullptr}; }

private:
  class simulated_worker;
  struct state;

  void follow_port(id session, cq::detail::port_base* one_end);

  std::unique_ptr<state> state_;
};

} // namespace stopping
