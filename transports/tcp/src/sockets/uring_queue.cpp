#include "uring_queue.hpp"

#include <runtime/post.hpp>

#include <mutex>

namespace colloquy::detail {
namespace {

constexpr unsigned submission_entries = 256;
/// A receive and a send for each of a thousand connections. The kernel keeps any more in a list,
/// which is slower, and ends a multishot receive that finds no room.
constexpr unsigned completion_entries = 2048;

} // namespace

mapped_ring::~mapped_ring() {
  if (mapped_ && !made_in_.inherited()) {
    const std::scoped_lock no_fork{fork_lock()};
    ring_fd = -1;
    io_uring_queue_exit(this);
  }
}

descriptor mapped_ring::open(unsigned submissions, unsigned completions) {
  const auto set_up = [&](unsigned options) {
    io_uring_params wanted{};
    wanted.flags = IORING_SETUP_CQSIZE | options;
    wanted.cq_entries = completions;
    return io_uring_queue_init_params(submissions, this, &wanted);
  };
  return descriptor::require("cannot set up io_uring", [&] {
    // The worker enters the kernel often enough, so a completion need not interrupt it, and only
    // raises a flag. Kernels before 5.19 do not know these options.
    int result = set_up(IORING_SETUP_COOP_TASKRUN | IORING_SETUP_TASKRUN_FLAG);
    if (result == -EINVAL) {
      result = set_up(0);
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

uring_queue::uring_queue(worker& home)
    : home_{home}, polled_{home.descriptors(), ring_.open(submission_entries, completion_entries)} {
  polled_.allow_delay(true); // until a socket uses it
  polled_.expect_interruptions();
}

void uring_queue::start(uring_request& request) {
  under_way_.push_back(request);
  if (!usable()) {
    return;
  }
  polled_.allow_delay(false);
  io_uring_sqe& entry = next_entry();
  request.prepare(entry);
  io_uring_sqe_set_data(&entry, &request);
  submit_soon();
}

void uring_queue::cancel(uring_request& request) noexcept {
  if (!usable()) {
    return;
  }
  io_uring_sqe& entry = next_entry();
  io_uring_prep_cancel(&entry, &request, 0);
  io_uring_sqe_set_data(&entry, nullptr);
  io_uring_submit(&ring_);
  if (io_uring_sq_ready(&ring_) > 0) {
    submit_soon();
  }
}

void uring_queue::poll() {
  if (usable() && !under_way_.empty()) {
    reap();
  }
}

void uring_queue::drain() {
  while (usable() && !under_way_.empty()) {
    if (const int result = io_uring_submit_and_wait(&ring_, 1); result < 0 && result != -EINTR) {
      return;
    }
    reap();
  }
  // In a forked child the requests are the parent's.
  drop_all();
}

io_uring_sqe& uring_queue::next_entry() noexcept {
  io_uring_sqe* entry = io_uring_get_sqe(&ring_);
  while (entry == nullptr) {
    io_uring_submit(&ring_);
    entry = io_uring_get_sqe(&ring_);
  }
  return *entry;
}

void uring_queue::submit_soon() {
  if (!std::exchange(submitting_, true)) {
    post_behind(home_, [self = shared_from_this()] { self->submit(); });
  }
}

void uring_queue::submit() {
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

void uring_queue::await_completions() {
  polled_.when_readable([this] {
    reap();
    await_completions();
  });
}

// Only what is there at the start: a multishot receive could otherwise keep the worker here for as
// long as its peer sends. The poller reports the rest.
void uring_queue::reap() {
  // Entering the kernel brings the completions that it has put off, or had no room for.
  if ((IO_URING_READ_ONCE(*ring_.sq.kflags) & (IORING_SQ_TASKRUN | IORING_SQ_CQ_OVERFLOW)) != 0) {
    io_uring_get_events(&ring_);
  }
  io_uring_cqe* next = nullptr;
  for (unsigned left = io_uring_cq_ready(&ring_);
       left > 0 && usable() && io_uring_peek_cqe(&ring_, &next) == 0; --left) {
    auto* const request = static_cast<uring_request*>(io_uring_cqe_get_data(next));
    const int result = next->res;
    const std::uint32_t flags = next->flags;
    io_uring_cqe_seen(&ring_, next);
    if (request == nullptr) {
      continue; // a cancellation's own
    }
    if ((flags & IORING_CQE_F_MORE) == 0) {
      request->unlink();
    }
    request->on_completion(result, flags);
  }
}

void uring_queue::drop_all() noexcept {
  while (uring_request* const request = under_way_.pop_front()) {
    request->on_dropped();
  }
}

} // namespace colloquy::detail
