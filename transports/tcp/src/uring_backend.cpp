// One ring for a node. Operations gather while the worker's jobs run and are submitted together.
// Asio watches the ring's descriptor, so the worker has one place to sleep.

#include "backend.hpp"

#include <colloquy/runtime/asio_executor.hpp>
#include <runtime/post.hpp>

#include <asio/posix/stream_descriptor.hpp>

#include <fcntl.h>
#include <liburing.h>
#include <sys/socket.h>
#include <unistd.h>

#include <mutex>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

constexpr unsigned ring_entries = 256;

// A ring may be mapped where another thread's has just been. The kernel orders the two, but
// liburing makes those system calls itself, so a race detector sees that order only through this
// lock.
constinit std::mutex ring_mappings;

/// Returns 0, or minus an `errno`.
int open_ring(unsigned entries, io_uring& ring, unsigned flags) noexcept {
  const std::scoped_lock lock{ring_mappings};
  return io_uring_queue_init(entries, &ring, flags);
}

void close_ring(io_uring& ring) noexcept {
  const std::scoped_lock lock{ring_mappings};
  io_uring_queue_exit(&ring);
}

struct uring_operation {
  void (socket_user::*report)(std::ptrdiff_t);
  std::shared_ptr<socket_user> user{};
};

class uring_backend final : public io_backend, public std::enable_shared_from_this<uring_backend> {
public:
  explicit uring_backend(worker& home) : home_{home}, watched_{home.executor().value} {
    // The worker enters the kernel often enough, so a completion need not interrupt it. Kernels
    // before 5.19 do not know the flag.
    int result = open_ring(ring_entries, ring_, IORING_SETUP_COOP_TASKRUN);
    if (result == -EINVAL) {
      result = open_ring(ring_entries, ring_, 0);
    }
    if (result < 0) {
      throw std::system_error{-result, std::system_category(), "cannot set up io_uring"};
    }
    watched_.assign(ring_.ring_fd);
  }
  uring_backend(const uring_backend&) = delete;
  uring_backend& operator=(const uring_backend&) = delete;
  ~uring_backend() override {
    stop();
    close_ring(ring_);
  }

  std::unique_ptr<stream_socket> adopt(int descriptor) override;

  void poll() override {
    // Entering the kernel runs the completions that it has queued for this thread.
    io_uring_get_events(&ring_);
    reap();
  }

  void reap() {
    io_uring_cqe* completion = nullptr;
    while (io_uring_peek_cqe(&ring_, &completion) == 0) {
      auto& done = *static_cast<uring_operation*>(io_uring_cqe_get_data(completion));
      const int result = completion->res;
      io_uring_cqe_seen(&ring_, completion);
      --under_way_;
      const std::shared_ptr<socket_user> user = std::move(done.user);
      ((*user).*done.report)(result);
    }
  }

  void abandon() override {
    while (under_way_ > 0 && io_uring_submit_and_wait(&ring_, 1) >= 0) {
      reap();
    }
    stop();
  }

  void stop() noexcept override {
    if (watched_.is_open()) {
      watched_.release();
    }
  }

  /// `prepare` fills in the request.
  template <class Prepare>
  void start(uring_operation& operation, std::shared_ptr<socket_user> user, Prepare prepare) {
    io_uring_sqe* request = io_uring_get_sqe(&ring_);
    while (request == nullptr) {
      io_uring_submit(&ring_);
      request = io_uring_get_sqe(&ring_);
    }
    prepare(request);
    io_uring_sqe_set_data(request, &operation);
    operation.user = std::move(user);
    ++under_way_;
    submit_soon();
  }

private:
  void submit_soon() {
    if (!std::exchange(submitting_, true)) {
      post_behind(home_, [self = shared_from_this()] { self->submit(); });
    }
  }

  void submit() {
    submitting_ = false;
    io_uring_submit(&ring_);
    if (io_uring_sq_ready(&ring_) > 0) {
      submit_soon();
    }
    reap();
    await_completions();
  }

  void await_completions() {
    if (!watched_.is_open() || std::exchange(awaiting_, true)) {
      return;
    }
    watched_.async_wait(asio::posix::descriptor_base::wait_read,
                        [self = shared_from_this()](std::error_code) {
                          self->awaiting_ = false;
                          self->reap();
                          if (!self->submitting_) {
                            self->await_completions();
                          }
                        });
  }

  worker& home_;
  io_uring ring_{};
  asio::posix::stream_descriptor watched_;
  std::size_t under_way_ = 0;
  bool submitting_ = false;
  bool awaiting_ = false;
};

class uring_socket final : public stream_socket {
public:
  uring_socket(uring_backend& backend, int descriptor)
      : backend_{backend}, descriptor_{descriptor} {
    // Older kernels answer EAGAIN for a non-blocking socket instead of waiting.
    fcntl(descriptor_, F_SETFL, fcntl(descriptor_, F_GETFL) & ~O_NONBLOCK);
  }
  uring_socket(const uring_socket&) = delete;
  uring_socket& operator=(const uring_socket&) = delete;
  ~uring_socket() override { close(descriptor_); }

  void read(std::shared_ptr<socket_user> user, std::span<std::byte> into) override {
    backend_.start(read_, std::move(user), [&](io_uring_sqe* request) {
      io_uring_prep_recv(request, descriptor_, into.data(), into.size(), 0);
    });
  }

  void write(std::shared_ptr<socket_user> user, bytes from) override {
    backend_.start(write_, std::move(user), [&](io_uring_sqe* request) {
      io_uring_prep_send(request, descriptor_, from.data(), from.size(), MSG_NOSIGNAL);
    });
  }

  int descriptor() noexcept override { return descriptor_; }
  void abort() noexcept override { shutdown(descriptor_, SHUT_RDWR); }

private:
  uring_backend& backend_;
  int descriptor_;
  uring_operation read_{&socket_user::on_read};
  uring_operation write_{&socket_user::on_written};
};

std::unique_ptr<stream_socket> uring_backend::adopt(int descriptor) {
  return std::make_unique<uring_socket>(*this, descriptor);
}

} // namespace

std::shared_ptr<io_backend> make_uring_backend(worker& home) {
  return std::make_shared<uring_backend>(home);
}

int probe_uring() noexcept {
  io_uring ring{};
  const int result = open_ring(1, ring, 0);
  if (result < 0) {
    return -result;
  }
  const bool polls_sockets = (ring.features & IORING_FEAT_FAST_POLL) != 0;
  close_ring(ring);
  return polls_sockets ? 0 : EOPNOTSUPP;
}

} // namespace colloquy::detail
