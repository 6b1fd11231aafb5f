// One ring for a node. Operations gather while the worker's jobs run and are submitted together.
// The poller watches the ring's descriptor, so the worker has one place to sleep.

#include "backend.hpp"

#include <runtime/poller.hpp>
#include <runtime/post.hpp>

#include <fcntl.h>
#include <liburing.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstdint>
#include <mutex>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr unsigned ring_entries = 256;

/// A ring's memory. Its descriptor has an owner of its own.
///
/// A ring may be mapped where another thread's has just been. The kernel orders the two, but
/// liburing makes those system calls itself, so a race detector sees that order only through the
/// lock that holds off a fork.
class mapped_ring : public io_uring {
public:
  mapped_ring() noexcept : io_uring{} {}
  mapped_ring(const mapped_ring&) = delete;
  mapped_ring& operator=(const mapped_ring&) = delete;
  ~mapped_ring() {
    if (mapped_ && !origin_.inherited()) {
      const std::scoped_lock no_fork{fork_lock()};
      ring_fd = -1;
      io_uring_queue_exit(this);
    }
  }

  /// Throws `std::system_error`.
  descriptor open(unsigned entries) {
    return descriptor::require("cannot set up io_uring", [&] {
      // The worker enters the kernel often enough, so a completion need not interrupt it. Kernels
      // before 5.19 do not know the flag.
      int result = io_uring_queue_init(entries, this, IORING_SETUP_COOP_TASKRUN);
      if (result == -EINVAL) {
        result = io_uring_queue_init(entries, this, 0);
      }
      if (result < 0) {
        errno = -result;
        return -1;
      }
      mapped_ = true;
      // A child that had the memory would keep the ring, and so its sockets, open.
      io_uring_ring_dontfork(this);
      return ring_fd;
    });
  }

private:
  origin origin_;
  bool mapped_ = false;
};

struct uring_operation : list_link {
  uring_operation(std::uint8_t code, int message_flags) noexcept
      : opcode{code}, flags{message_flags} {}

  std::uint8_t opcode;
  int flags;
  tcp::completion report; ///< It keeps the socket and the buffer alive.
  int socket = -1;
  bytes buffer;
  bool repeated_after_fault = false;
};

class uring_backend final : public io_backend, public std::enable_shared_from_this<uring_backend> {
public:
  explicit uring_backend(worker& home)
      : home_{home}, watched_{home.descriptors(), ring_.open(ring_entries)} {
    watched_.be_patient(true); // until a socket uses it
  }

  std::unique_ptr<tcp::byte_stream> adopt(descriptor connected) override;

  void poll() override {
    if (usable() && !under_way_.empty()) {
      // Entering the kernel runs the completions that it has queued for this thread.
      io_uring_get_events(&ring_);
      reap();
    }
  }

  void abandon() override {
    // In a forked child the requests are the parent's.
    while (!usable() && !under_way_.empty()) {
      under_way_.pop_front()->report = {};
    }
    while (!under_way_.empty()) {
      if (const int result = io_uring_submit_and_wait(&ring_, 1); result < 0 && result != -EINTR) {
        break;
      }
      reap();
    }
    stop();
  }

  void stop() noexcept override { watched_.close(); }

  /// False after `stop`, and in a forked child.
  [[nodiscard]] bool usable() const noexcept { return watched_.number() >= 0; }

  void start(uring_operation& operation) {
    under_way_.push_back(operation);
    if (!usable()) {
      return;
    }
    watched_.be_patient(false);
    io_uring_sqe* request = io_uring_get_sqe(&ring_);
    while (request == nullptr) {
      io_uring_submit(&ring_);
      request = io_uring_get_sqe(&ring_);
    }
    io_uring_prep_rw(operation.opcode, request, operation.socket, operation.buffer.data(),
                     static_cast<unsigned>(operation.buffer.size()), 0);
    request->msg_flags = static_cast<std::uint32_t>(operation.flags);
    io_uring_sqe_set_data(request, &operation);
    submit_soon();
  }

private:
  void reap() {
    io_uring_cqe* completion = nullptr;
    while (io_uring_peek_cqe(&ring_, &completion) == 0) {
      auto& done = *static_cast<uring_operation*>(io_uring_cqe_get_data(completion));
      const int result = completion->res;
      io_uring_cqe_seen(&ring_, completion);
      done.unlink();
      if (lost_its_thread(done, result)) {
        start(done);
        continue;
      }
      result < 0 ? done.report({-result, std::system_category()})
                 : done.report.colloquy_report_now(static_cast<std::size_t>(result));
    }
  }

  /// The kernel fails a request, having moved no bytes, if the thread that submitted it has ended;
  /// and any thread may run an `io_context`. Nothing else cancels one. Some kernels say EFAULT.
  static bool lost_its_thread(uring_operation& done, int result) noexcept {
    const bool again = std::exchange(done.repeated_after_fault, result == -EFAULT);
    return result == -ECANCELED || (result == -EFAULT && !again);
  }

  void submit_soon() {
    if (!std::exchange(submitting_, true)) {
      post_behind(home_, [self = shared_from_this()] { self->submit(); });
    }
  }

  void submit() {
    submitting_ = false;
    if (!usable()) {
      return;
    }
    io_uring_submit(&ring_);
    if (io_uring_sq_ready(&ring_) > 0) {
      submit_soon();
    }
    reap();
    await_completions();
  }

  void await_completions() {
    watched_.when_readable([this] {
      reap();
      await_completions();
    });
  }

  worker& home_;
  mapped_ring ring_;
  watched_descriptor watched_;
  linked_list<uring_operation> under_way_;
  bool submitting_ = false;
};

class uring_socket final : public tcp::byte_stream {
public:
  uring_socket(std::shared_ptr<uring_backend> backend, descriptor connected)
      : backend_{std::move(backend)}, socket_{std::move(connected)} {
    // Older kernels answer EAGAIN for a non-blocking socket instead of waiting.
    fcntl(socket_.number(), F_SETFL, fcntl(socket_.number(), F_GETFL) & ~O_NONBLOCK);
  }

  void read(std::span<std::byte> into, tcp::completion done) override {
    start(read_, into, std::move(done));
  }
  void write(bytes from, tcp::completion done) override { start(write_, from, std::move(done)); }

  // A short write is better submitted together with the others.
  std::size_t try_write(bytes first, bytes second) noexcept override {
    constexpr std::size_t worth_a_system_call = std::size_t{64} * 1024;
    const ssize_t sent = first.size() + second.size() < worth_a_system_call
                             ? 0
                             : send_at_once(socket_.number(), first, second);
    return static_cast<std::size_t>(std::max<ssize_t>(sent, 0));
  }

  void end_writing() noexcept override { shutdown(socket_.number(), SHUT_WR); }
  void close() noexcept override { shutdown(socket_.number(), SHUT_RDWR); }

private:
  void start(uring_operation& operation, bytes buffer, tcp::completion done) {
    operation.report = std::move(done);
    operation.socket = socket_.number();
    operation.buffer = buffer;
    backend_->start(operation);
  }

  std::shared_ptr<uring_backend> backend_;
  descriptor socket_;
  uring_operation read_{IORING_OP_RECV, 0};
  uring_operation write_{IORING_OP_SEND, MSG_NOSIGNAL};
};

std::unique_ptr<tcp::byte_stream> uring_backend::adopt(descriptor connected) {
  return std::make_unique<uring_socket>(shared_from_this(), std::move(connected));
}

} // namespace

std::shared_ptr<io_backend> make_uring_backend(worker& home) {
  return std::make_shared<uring_backend>(home);
}

int probe_uring() noexcept {
  try {
    mapped_ring ring;
    const descriptor opened = ring.open(1);
    return (ring.features & IORING_FEAT_FAST_POLL) != 0 ? 0 : EOPNOTSUPP;
  } catch (const std::system_error& refused) {
    return refused.code().value();
  }
}

} // namespace colloquy::detail
