// While the worker is awake it looks at the rings, and the socket is silent. A byte on the socket
// wakes a side that rests; its end says that the peer has written its last, or has died.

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
      socket_.when_readable([this] { start(&shared_rings::take); });
    }
  }

  void read(std::span<std::byte> into, tcp::completion done) override {
    into_ = into;
    reader_ = std::move(done);
    rouse();
  }

  std::size_t try_write(bytes first, bytes second) noexcept override {
    if (!usable()) {
      return 0;
    }
    // An answer is likely, and one that is looked for needs no wake-up.
    rouse();
    const std::size_t taken = put(first);
    return taken < first.size() ? taken : taken + put(second);
  }

  void write(bytes from, tcp::completion done) override {
    from_ = from;
    writer_ = std::move(done);
    rouse();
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

  std::size_t put(bytes from) noexcept {
    std::size_t total = 0;
    try {
      for (std::size_t taken = 1; taken > 0 && total < from.size(); total += taken) {
        taken = rings_->out.write(from.subspan(total));
        if (taken > 0 && rings_->out.owes_wake_up()) {
          wake_peer();
        }
      }
    } catch (const corrupt_ring& wrong) {
      give_up(wrong);
    }
    return total;
  }

  void give_up(const corrupt_ring& wrong) noexcept {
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
      rouse();
    });
  }

  void rouse() {
    if (!usable()) {
      return;
    }
    expect_news();
    if (std::exchange(resting_, false)) {
      set_resting(false);
    }
  }

  void set_resting(bool resting) noexcept {
    socket_.allow_delay(!resting);
    rings_->in.set_resting(resting);
    if (writer_) {
      rings_->out.set_resting(resting);
    }
  }

  void on_spin_end() override {
    if (usable()) {
      patience_.on_spin_end();
      set_spin_time(patience_.span());
      resting_ = true;
      set_resting(true);
      look(true);
    }
  }

  void look(bool /*idle*/) override {
    if (!usable()) {
      return;
    }
    if (const std::size_t taken = writer_ ? put(from_) : 0; taken > 0) {
      rouse();
      writer_({}, taken);
    }
    if (reader_ && (rings_->in.has_news() || peer_ended_ || !corruption_.empty())) {
      take_news();
    }
  }

  /// This may be destroyed before it returns.
  void take_news() {
    std::size_t count = 0;
    try {
      count = rings_->in.read(into_);
    } catch (const corrupt_ring& wrong) {
      give_up(wrong);
    }
    if (rings_->in.owes_wake_up()) {
      wake_peer();
    }
    if (!corruption_.empty()) {
      reader_.fail(corruption_);
    } else if (count > 0 || peer_ended_) {
      patience_.on_news();
      reader_.colloquy_report_now(count);
    }
  }

  polled_descriptor socket_;
  ring_side side_;
  std::unique_ptr<ends> rings_; ///< Once it is open.
  spin_budget patience_;
  bool resting_ = true;
  bool peer_ended_ = false;
  std::string corruption_;

  std::span<std::byte> into_;
  tcp::completion reader_; ///< At first, that of `open`.
  bytes from_;
  tcp::completion writer_;
};

} // namespace

std::unique_ptr<tcp::byte_stream> make_shared_stream(worker& home, descriptor connected,
                                                     ring_side side) {
  return std::make_unique<shared_stream>(home, std::move(connected), side);
}

} // namespace colloquy::detail
