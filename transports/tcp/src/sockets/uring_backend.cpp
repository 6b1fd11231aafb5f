// Sockets as streams on an io_uring. A worker's sockets share one `uring_queue` and its
// `uring_buffers`; each has a `uring_receiver` and a `uring_sender` of its own.

#include "backend.hpp"
#include "uring_buffers.hpp"
#include "uring_queue.hpp"
#include "uring_receiver.hpp"

#include <fcntl.h>
#include <sys/socket.h>

#include <cerrno>
#include <cstdint>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

class uring_backend final : public io_backend, public std::enable_shared_from_this<uring_backend> {
public:
  explicit uring_backend(worker& home) : queue_{std::make_shared<uring_queue>(home)} {}
  ~uring_backend() override { stop(); }

  std::unique_ptr<tcp::byte_stream> adopt(descriptor connected) override;
  void poll() override { queue_->poll(); }

  void abandon() override {
    queue_->drain();
    stop();
  }

  void stop() noexcept override {
    buffers_.close();
    queue_->close();
  }

private:
  std::shared_ptr<uring_queue> queue_;
  uring_buffers buffers_{*queue_};
};

/// The writing side of a socket. It has at most one send in the kernel.
class uring_sender final : public uring_request {
public:
  uring_sender(uring_queue& queue, int socket) noexcept : queue_{queue}, socket_{socket} {}

  void write(bytes from, tcp::completion done) {
    from_ = from;
    writer_ = std::move(done);
    queue_.start(*this);
  }

private:
  void prepare(io_uring_sqe& entry) noexcept override {
    io_uring_prep_send(&entry, socket_, from_.data(), from_.size(), MSG_NOSIGNAL);
  }

  void on_completion(int result, std::uint32_t /*flags*/) override {
    if (lost_its_thread(result)) {
      queue_.start(*this);
    } else if (result < 0) {
      writer_({-result, std::system_category()});
    } else {
      writer_.colloquy_report_now(static_cast<std::size_t>(result));
    }
  }

  void on_dropped() noexcept override { writer_ = {}; }

  uring_queue& queue_;
  int socket_;
  bytes from_;
  tcp::completion writer_; ///< It keeps the socket and `from_` alive.
};

class uring_socket final : public tcp::byte_stream {
public:
  uring_socket(std::shared_ptr<io_backend> backend, uring_queue& queue, uring_buffers& buffers,
               descriptor connected)
      : backend_{std::move(backend)}, queue_{queue}, socket_{std::move(connected)},
        receiver_{std::make_unique<uring_receiver>(queue, buffers, socket_.number())},
        sender_{queue, socket_.number()} {
    // Older kernels answer EAGAIN for a non-blocking socket instead of waiting.
    fcntl(socket_.number(), F_SETFL, fcntl(socket_.number(), F_GETFL) & ~O_NONBLOCK);
  }
  ~uring_socket() override { uring_receiver::retire(std::move(receiver_)); }

  void read(std::span<std::byte> into, tcp::completion done) override {
    receiver_->read(into, std::move(done));
  }
  void write(bytes from, tcp::completion done) override { sender_.write(from, std::move(done)); }

  // A short write is better submitted together with other sockets', if there are any. If not, the
  // peer should have it now, to work on while this worker goes on.
  std::size_t try_write(bytes first, bytes second) noexcept override {
    constexpr std::size_t worth_a_system_call = std::size_t{64} * 1024;
    const bool alone = queue_.writes_alone(socket_.number());
    if (first.size() + second.size() < worth_a_system_call && !alone) {
      return 0;
    }
    return static_cast<std::size_t>(
        std::max<ssize_t>(send_at_once(socket_.number(), first, second), 0));
  }

  void end_writing() noexcept override { shutdown(socket_.number(), SHUT_WR); }

  void close() noexcept override {
    shutdown(socket_.number(), SHUT_RDWR);
    receiver_->stop_multishot();
  }

private:
  std::shared_ptr<io_backend> backend_; ///< It owns the queue and the buffers.
  uring_queue& queue_;
  descriptor socket_;
  std::unique_ptr<uring_receiver> receiver_;
  uring_sender sender_;
};

std::unique_ptr<tcp::byte_stream> uring_backend::adopt(descriptor connected) {
  return std::make_unique<uring_socket>(shared_from_this(), *queue_, buffers_,
                                        std::move(connected));
}

} // namespace

std::shared_ptr<io_backend> make_uring_backend(worker& home) {
  return std::make_shared<uring_backend>(home);
}

int probe_uring() noexcept {
  try {
    mapped_ring ring;
    const descriptor opened = ring.open(1, 2);
    return (ring.features & IORING_FEAT_FAST_POLL) != 0 ? 0 : EOPNOTSUPP;
  } catch (const std::system_error& refused) {
    return refused.code().value();
  }
}

} // namespace colloquy::detail
