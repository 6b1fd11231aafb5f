#pragma once

// One io_uring for a worker. Requests gather while the worker's jobs run and are submitted
// together. The poller waits on the ring's descriptor, so the worker has one place to sleep.

#include <colloquy/runtime/worker.hpp>
#include <colloquy/support/linked_list.hpp>
#include <runtime/poller.hpp>

#include <liburing.h>

#include <cerrno>
#include <cstdint>
#include <memory>
#include <utility>

namespace colloquy::detail {

/// A ring's memory. Its descriptor has an owner of its own.
///
/// A ring may be mapped where another thread's has just been. The kernel orders the two, but
/// liburing makes those system calls itself, so a race detector sees that order only through the
/// lock that keeps a fork out.
class mapped_ring : public io_uring {
public:
  mapped_ring() noexcept : io_uring{} {}
  mapped_ring(const mapped_ring&) = delete;
  mapped_ring& operator=(const mapped_ring&) = delete;
  ~mapped_ring();

  /// Throws `std::system_error`.
  descriptor open(unsigned submissions, unsigned completions);

private:
  process_stamp made_in_;
  bool mapped_ = false;
};

/// One operation in the kernel. It must live from `uring_queue::start` until its last completion,
/// or until `on_dropped`.
class uring_request : public list_link {
public:
  /// Fills in all of `entry` but its user data.
  virtual void prepare(io_uring_sqe& entry) noexcept = 0;
  /// Unless `flags` has `IORING_CQE_F_MORE` this is the last, and the request may start again.
  virtual void on_completion(int result, std::uint32_t flags) = 0;
  /// The ring is gone, so no completion will come.
  virtual void on_dropped() noexcept = 0;

protected:
  ~uring_request() = default;

  /// Whether the request should be started again. The kernel fails a request, having moved no
  /// bytes, if the thread that submitted it has ended; that can happen because any thread may run
  /// an `io_context`. Some kernels say EFAULT, so that is retried once.
  bool lost_its_thread(int result) noexcept {
    const bool again = std::exchange(repeated_after_fault_, result == -EFAULT);
    return result == -ECANCELED || (result == -EFAULT && !again);
  }

private:
  bool repeated_after_fault_ = false;
};

/// Only for its worker, and owned by a `std::shared_ptr`.
class uring_queue : public std::enable_shared_from_this<uring_queue> {
public:
  /// Throws `std::system_error`.
  explicit uring_queue(worker& home);
  ~uring_queue() { drop_all(); }

  /// False after `close`, and in a forked child.
  [[nodiscard]] bool usable() const noexcept { return polled_.number() >= 0; }
  [[nodiscard]] io_uring& ring() noexcept { return ring_; }
  /// Notes that `socket` writes, and says whether no other is likely to before the next submission.
  [[nodiscard]] bool writes_alone(int socket) noexcept {
    return std::exchange(last_writer_, socket) == socket || (!submitting_ && !home_.has_work());
  }

  /// Submits `request` after the jobs that are ready.
  void start(uring_request& request);
  /// Tells the kernel at once to end `request`. Its last completion is still to come.
  void cancel(uring_request& request) noexcept;

  /// Reports what is complete, without waiting.
  void poll();
  /// Waits for the last completion of each request.
  void drain();
  void close() noexcept { polled_.close(); }

private:
  io_uring_sqe& next_entry() noexcept;
  void submit_soon();
  void submit();
  void await_completions();
  void reap();
  void drop_all() noexcept;

  worker& home_;
  mapped_ring ring_;
  polled_descriptor polled_;
  linked_list<uring_request> under_way_;
  bool submitting_ = false;
  int last_writer_ = -1;
};

} // namespace colloquy::detail
