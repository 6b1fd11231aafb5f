#pragma once

// The reading side of a socket. It has at most one request in the kernel, of one of two kinds:
//
// - A plain receive fills the reader's own buffer, once. It suits bulk, and works on any kernel.
// - A multishot receive stays in the kernel and brings each arrival in a provided buffer. That
//   saves a request for each message, and costs a copy.
//
// A run of short reads starts a multishot receive. It is cancelled when it fills a buffer, or gets
// that far ahead of the reader; the kernel ends it when the buffers run out. Either way, what it
// has not received stays in the socket, and plain receives go on from there.
//
// A provided buffer goes back as soon as its completion is seen, so no socket can keep one. Bytes
// that no read is waiting for move to the socket's own backlog.

#include "uring_buffers.hpp"
#include "uring_queue.hpp"

#include <codec/byte_buffer.hpp>
#include <colloquy/tcp/network.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

namespace colloquy::detail {

class uring_receiver final : public uring_request {
public:
  uring_receiver(uring_queue& queue, uring_buffers& buffers, int socket) noexcept;

  void read(std::span<std::byte> into, tcp::completion done);
  /// Cancels the multishot receive, if there is one.
  void stop_multishot() noexcept;

  /// For the end of the socket. A multishot receive may still be in the kernel, and then `receiver`
  /// lives until that has ended.
  static void retire(std::unique_ptr<uring_receiver> receiver) noexcept;

private:
  enum class request : unsigned char { none, plain, multishot, cancelled };

  void prepare(io_uring_sqe& entry) noexcept override;
  void on_completion(int result, std::uint32_t flags) override;
  void on_dropped() noexcept override;

  void start();
  void on_plain(int result);
  [[nodiscard]] std::size_t on_buffer(int result, unsigned id);
  void on_multishot_ended(int result) noexcept;
  void report(int result);

  uring_queue& queue_;
  uring_buffers& buffers_;
  int socket_;
  bool may_use_multishot_;
  request request_ = request::none;
  unsigned short_reads_ = 0; ///< In a row.
  std::span<std::byte> into_;
  tcp::completion reader_; ///< It keeps the socket and `into_` alive.
  byte_buffer backlog_;
  std::optional<int> ending_; ///< The end or the failure that comes after the backlog.
  std::unique_ptr<uring_receiver> retired_; ///< This, once it has no socket.
};

} // namespace colloquy::detail
