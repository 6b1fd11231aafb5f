// One ring for a node. Operations gather while the worker's jobs run and are submitted together.
// The poller watches the ring's descriptor, so the worker has one place to sleep.

#include "backend.hpp"

#include <runtime/poller.hpp>
#include <runtime/post.hpp>

#include <fcntl.h>
#include <liburing.h>
#include <sys/socket.h>

#include <mutex>
#include <optional>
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
  explicit uring_backend(worker& home) : home_{home} {
    poller& set = home.descriptors();
    // The worker enters the kernel often enough, so a completion need not interrupt it. Kernels
    // before 5.19 do not know the flag.
    int result = open_ring(ring_entries, ring_, IORING_SETUP_COOP_TASKRUN);
    if (result == -EINVAL) {
      result = open_ring(ring_entries, ring_, 0);
    }
    if (result < 0) {
      throw std::system_error{-result, std::system_category(), "cannot set up io_uring"};
    }
    try {
      watched_.emplace(set, descriptor::require("cannot set up io_uring", [this] {
                         return fcntl(ring_.ring_fd, F_DUPFD_CLOEXEC, 0);
                       }));
    } catch (...) {
      close_ring(ring_);
      throw;
    }
  }
  uring_backend(const uring_backend&) = delete;
  uring_backend& operator=(const uring_backend&) = delete;
  ~uring_backend() override {
    stop();
    close_ring(ring_);
  }

  std::unique_ptr<stream_socket> adopt(descriptor connected) override;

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

  void stop() noexcept override { watched_.reset(); }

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
    if (watched_) {
      watched_->when_readable([this] {
        reap();
        await_completions();
      });
    }
  }

  worker& home_;
  io_uring ring_{};
  std::optional<watched_descriptor> watched_;
  std::size_t under_way_ = 0;
  bool submitting_ = false;
};

class uring_socket final : public stream_socket {
public:
  uring_socket(uring_backend& backend, descriptor connected)
      : backend_{backend}, socket_{std::move(connected)} {
    // Older kernels answer EAGAIN for a non-blocking socket instead of waiting.
    fcntl(socket_.number(), F_SETFL, fcntl(socket_.number(), F_GETFL) & ~O_NONBLOCK);
  }

  void read(std::shared_ptr<socket_user> user, std::span<std::byte> into) override {
    backend_.start(read_, std::move(user), [&](io_uring_sqe* request) {
      io_uring_prep_recv(request, socket_.number(), into.data(), into.size(), 0);
    });
  }

  void write(std::shared_ptr<socket_user> user, bytes from) override {
    backend_.start(write_, std::move(user), [&](io_uring_sqe* request) {
      io_uring_prep_send(request, socket_.number(), from.data(), from.size(), MSG_NOSIGNAL);
    });
  }

  int number() noexcept override { return socket_.number(); }
  void abort() noexcept override { shutdown(socket_.number(), SHUT_RDWR); }

private:
  uring_backend& backend_;
  descriptor socket_;
  uring_operation read_{&socket_user::on_read};
  uring_operation write_{&socket_user::on_written};
};

std::unique_ptr<stream_socket> uring_backend::adopt(descriptor connected) {
  return std::make_unique<uring_socket>(*this, std::move(connected));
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
