// A byte stream over a ring each way, with the Unix socket kept for wake-ups.
//
// After a read, a write or a wake-up, the stream polls its rings from the worker's `spin_loop`, and
// the socket is silent. When the worker's spin ends, the stream *sleeps*: it raises the flags of
// ring.hpp and polls once more. A peer that makes progress then sends one byte on the socket, and
// the polling starts again.
//
// The end of the socket says that the peer has written its last, or has died. The reader is told so
// only when the ring is empty.

#include "shared_stream.hpp"

#include <runtime/poller.hpp>
#include <runtime/spin_budget.hpp>
#include <runtime/spin_loop.hpp>

#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <chrono>
#include <optional>
#include <string>
#include <utility>

namespace colloquy::detail {
namespace {

class shared_stream final : public tcp::byte_stream, spin_source {
public:
  shared_stream(worker& home, descriptor connected, ring_side side)
      : spin_source{home, spin_budget{}.span(), look_cost::a_load},
        socket_{home.descriptors(), std::move(connected)}, side_{side} {}

  void open(tcp::completion done) override {
    reader_ = std::move(done);
    if (side_ == ring_side::listener) {
      start(&shared_rings::offer);
    } else {
      socket_.when_readable([this] { start(&shared_rings::receive); });
    }
  }

  void read(std::span<std::byte> into, tcp::completion done) override {
    into_ = into;
    reader_ = std::move(done);
    start_polling();
  }

  std::size_t try_write(bytes first, bytes second) noexcept override {
    if (!usable()) {
      return 0;
    }
    // An answer is likely, and a stream that polls for it needs no wake-up.
    start_polling();
    const std::size_t written = put(first);
    return written < first.size() ? written : written + put(second);
  }

  void write(bytes from, tcp::completion done) override {
    from_ = from;
    writer_ = std::move(done);
    start_polling();
  }

  void end_writing() noexcept override { shutdown(socket_.number(), SHUT_WR); }

  void close() noexcept override {
    expect_nothing();
    socket_.close();
    reader_ = {};
    writer_ = {};
  }

private:
  struct ends {
    ends(std::unique_ptr<shared_rings> mapped, ring_side own, ring_side other) noexcept
        : memory{std::move(mapped)}, out{memory->written_by(own)}, in{memory->written_by(other)} {}

    std::unique_ptr<shared_rings> memory;
    ring_writer out;
    ring_reader in;
  };

  /// False after `close`, and in a forked child, which does not have the memory.
  [[nodiscard]] bool usable() const noexcept { return socket_.number() >= 0; }

  void start(std::unique_ptr<shared_rings> (*obtain)(int socket)) {
    try {
      rings_ = std::make_unique<ends>(obtain(socket_.number()), side_,
                                      side_ == ring_side::dialler ? ring_side::listener
                                                                  : ring_side::dialler);
      await_signal();
      reader_();
    } catch (const bad_offer& wrong) {
      reader_.fail(wrong.what(), tcp::setback::refused);
    } catch (const std::runtime_error& wrong) {
      // A listener logs a refusal. Its peer sees a hang-up, and dials again.
      reader_.fail(wrong.what(),
                   side_ == ring_side::listener ? tcp::setback::refused : tcp::setback::passing);
    }
  }

  /// Writes as much as there is room for, and returns how much.
  std::size_t put(bytes from) noexcept {
    std::size_t total = 0;
    try {
      for (std::size_t written = 1; written > 0 && total < from.size(); total += written) {
        written = rings_->out.write(from.subspan(total));
        if (written > 0 && rings_->out.owes_wake_up()) {
          wake_peer();
        }
      }
    } catch (const corrupt_ring& wrong) {
      on_corruption(wrong);
    }
    return total;
  }

  void on_corruption(const corrupt_ring& wrong) noexcept {
    corruption_ = std::string{"it corrupted the shared memory: "} + wrong.what();
    expect_news();
  }

  // If the socket is full, the peer has wake-ups enough.
  void wake_peer() noexcept { send(socket_.number(), "", 1, MSG_NOSIGNAL | MSG_DONTWAIT); }

  void await_signal() {
    socket_.when_readable([this] {
      std::array<char, 64> signals{};
      const ssize_t count = recv(socket_.number(), signals.data(), signals.size(), MSG_DONTWAIT);
      peer_ended_ = count == 0 || (count < 0 && errno != EAGAIN);
      if (!peer_ended_) {
        await_signal();
      }
      start_polling();
    });
  }

  void start_polling() {
    if (!usable()) {
      return;
    }
    expect_news();
    if (std::exchange(sleeping_, false)) {
      set_sleeping(false);
    }
  }

  void set_sleeping(bool sleeping) noexcept {
    socket_.allow_delay(!sleeping);
    rings_->in.set_sleeping(sleeping);
    if (writer_) {
      rings_->out.set_sleeping(sleeping);
    }
  }

  void on_spin_end() override {
    if (usable()) {
      budget_.on_spin_end();
      set_spin_time(budget_.span());
      sleeping_ = true;
      set_sleeping(true);
      look(true);
    }
  }

  void look(bool /*idle*/) override {
    if (!usable()) {
      return;
    }
    if (const std::size_t written = writer_ ? put(from_) : 0; written > 0) {
      start_polling();
      writer_({}, written);
    }
    if (reader_ && (rings_->in.has_news() || peer_ended_ || !corruption_.empty())) {
      read_ring();
    }
  }

  /// Completes the read if there are bytes, an end or a failure to report. That may destroy this.
  void read_ring() {
    std::size_t count = 0;
    try {
      count = rings_->in.read(into_);
    } catch (const corrupt_ring& wrong) {
      on_corruption(wrong);
    }
    if (rings_->in.owes_wake_up()) {
      wake_peer();
    }
    if (!corruption_.empty()) {
      reader_.fail(corruption_);
    } else if (count > 0 || peer_ended_) {
      budget_.on_news();
      reader_.colloquy_report_now(count);
    }
  }

  polled_descriptor socket_;
  ring_side side_;
  std::unique_ptr<ends> rings_; ///< Once it is open.
  spin_budget budget_;
  bool sleeping_ = true;
  bool peer_ended_ = false;
  std::string corruption_;

  std::span<std::byte> into_;
  tcp::completion reader_; ///< Until the rings are mapped, it is the completion of `open`.
  bytes from_;
  tcp::completion writer_;
};

} // namespace

std::unique_ptr<tcp::byte_stream> make_shared_stream(worker& home, descriptor connected,
                                                     ring_side side) {
  return std::make_unique<shared_stream>(home, std::move(connected), side);
}

} // namespace colloquy::detail
