#include "uring_receiver.hpp"

#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

namespace colloquy::detail {
namespace {

/// Enough that traffic of mixed sizes does not start and cancel a request again and again.
constexpr unsigned short_reads_before_multishot = 8;

/// Returns how many bytes fitted.
std::size_t copy_what_fits(bytes from, std::span<std::byte> into) noexcept {
  const std::size_t count = std::min(from.size(), into.size());
  std::copy_n(from.begin(), count, into.begin());
  return count;
}

bool is_unix_socket(int socket) noexcept {
  int domain = AF_UNIX;
  socklen_t size = sizeof domain;
  getsockopt(socket, SOL_SOCKET, SO_DOMAIN, &domain, &size);
  return domain == AF_UNIX;
}

} // namespace

// On some kernels a multishot receive misses the end of a Unix socket, if that comes right behind
// the last bytes.
uring_receiver::uring_receiver(uring_queue& queue, uring_buffers& buffers, int socket) noexcept
    : queue_{queue}, buffers_{buffers}, socket_{socket},
      may_use_multishot_{!is_unix_socket(socket)} {}

void uring_receiver::read(std::span<std::byte> into, tcp::completion done) {
  if (!backlog_.empty()) {
    const std::size_t count = copy_what_fits(backlog_.data(), into);
    backlog_.consume(count);
    backlog_.trim();
    done({}, count);
  } else if (ending_) {
    done({-*std::exchange(ending_, std::nullopt), std::system_category()});
  } else {
    into_ = into;
    reader_ = std::move(done);
    if (request_ == request::none) {
      start();
    }
  }
}

void uring_receiver::stop_multishot() noexcept {
  if (request_ == request::multishot) {
    request_ = request::cancelled;
    queue_.cancel(*this);
  }
}

void uring_receiver::retire(std::unique_ptr<uring_receiver> receiver) noexcept {
  if (receiver->request_ != request::none) {
    receiver->stop_multishot();
    uring_receiver& kept = *receiver;
    kept.retired_ = std::move(receiver);
  }
}

// Only for a reader that waits, whose completion keeps the socket's number from being used again
// before the request is submitted.
void uring_receiver::start() {
  const bool multishot =
      may_use_multishot_ && short_reads_ == short_reads_before_multishot && buffers_.add_user();
  request_ = multishot ? request::multishot : request::plain;
  queue_.start(*this);
}

void uring_receiver::prepare(io_uring_sqe& entry) noexcept {
  if (request_ == request::plain) {
    io_uring_prep_recv(&entry, socket_, into_.data(), into_.size(), 0);
  } else {
    io_uring_prep_recv_multishot(&entry, socket_, nullptr, 0, 0);
    entry.flags |= IOSQE_BUFFER_SELECT;
    entry.buf_group = uring_buffers::group;
  }
}

// A report may start the next read or destroy this, so it comes last.
void uring_receiver::on_completion(int result, std::uint32_t flags) {
  if (request_ == request::plain) {
    on_plain(result);
    return;
  }
  const bool last = (flags & IORING_CQE_F_MORE) == 0;
  if (last) {
    on_multishot_ended(result);
  }
  const std::size_t count =
      (flags & IORING_CQE_F_BUFFER) != 0 ? on_buffer(result, flags >> IORING_CQE_BUFFER_SHIFT) : 0;
  if (count > 0) {
    report(static_cast<int>(count));
  } else if (last && retired_) {
    retired_.reset();
  } else if (last && reader_) {
    ending_ ? report(*std::exchange(ending_, std::nullopt)) : start();
  }
}

void uring_receiver::on_dropped() noexcept {
  request_ = request::none;
  const std::unique_ptr<uring_receiver> self = std::move(retired_);
  reader_ = {};
}

void uring_receiver::on_plain(int result) {
  request_ = request::none;
  if (lost_its_thread(result)) {
    start();
    return;
  }
  const bool is_short = result > 0 && std::cmp_less(result, uring_buffers::buffer_size);
  short_reads_ = is_short ? std::min(short_reads_ + 1, short_reads_before_multishot) : 0;
  report(result);
}

/// Empties a provided buffer into the read and the backlog. Returns how many bytes the read got.
std::size_t uring_receiver::on_buffer(int result, unsigned id) {
  const bytes arrived = buffers_.contents(id).first(static_cast<std::size_t>(std::max(result, 0)));
  const std::size_t count = reader_ ? copy_what_fits(arrived, into_) : 0;
  if (count < arrived.size() && !retired_) {
    backlog_.append(arrived.subspan(count));
  }
  // Cancel before this buffer goes back, so that the backlog can grow only by the buffers that the
  // kernel has filled already.
  if (std::max(arrived.size(), backlog_.size()) >= uring_buffers::buffer_size) {
    stop_multishot();
  }
  buffers_.give_back(id);
  return count;
}

void uring_receiver::on_multishot_ended(int result) noexcept {
  request_ = request::none;
  short_reads_ = 0;
  buffers_.remove_user();
  if (result == -EINVAL) {
    buffers_.refuse_users(); // Linux 5.19 has buffer rings, but no multishot receive.
  } else if (result <= 0 && result != -ENOBUFS && !lost_its_thread(result)) {
    ending_ = result;
  }
}

void uring_receiver::report(int result) {
  result < 0 ? reader_({-result, std::system_category()})
             : reader_.colloquy_report_now(static_cast<std::size_t>(result));
}

} // namespace colloquy::detail
