#pragma once

// Frames are appended to one buffer, while the byte stream writes another. The first frame queues a
// job behind those that are ready on the worker; that job swaps the buffers and writes. So all that
// one round of the worker's queue has to send leaves in one system call. The job goes round again
// while more is likely to come.

#include "completion.hpp"
#include "connection_loss.hpp"
#include "fragment_pacer.hpp"

#include <frames/frames.hpp>
#include <node/node_metrics.hpp>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace colloquy::detail {

/// Gathers frames while the worker's jobs run, and writes them to a byte stream together.
class frame_writer final : completion_target {
public:
  /// The connection, as its writer sees it.
  class owner {
  public:
    /// Keeps the writer and its stream alive.
    [[nodiscard]] virtual std::shared_ptr<void> share() = 0;
    /// All that was gathered is being written, or has been.
    virtual void on_flushed() = 0;
    /// Nothing more will be written.
    virtual void on_write_failed(const std::string& reason, tcp::setback kind) = 0;
    virtual void abort(const connection_loss& why) = 0;

  protected:
    ~owner() = default;
  };

  frame_writer(worker& on, owner& of, tcp::byte_stream& to, counter& sent) noexcept;

  /// Frames are appended to this.
  [[nodiscard]] byte_buffer& outbox() noexcept { return out_; }
  /// The frame at `start` is complete, except for the bytes that `loan` has lent.
  void on_frame(std::size_t start, frame_type type, const encoder::loan& loan);
  /// Queues the job that writes and then calls `on_flushed`. Unless it is `urgent`, that job may
  /// wait a few rounds for more frames.
  void flush_soon(bool urgent = true);
  /// Between these two, `flush_soon` is put off, so that it comes after all the jobs that are
  /// queued meanwhile.
  void cork() noexcept { corked_ = true; }
  void uncork() {
    corked_ = false;
    if (std::exchange(wanted_, false)) {
      flush_soon(false);
    }
  }

  /// The last frame was a fragment that had waited for its turn. The fragments that come through a
  /// tunnel wait for room instead.
  void on_fragment_added() noexcept { pacer_.on_queued(sending_.size() + out_.size()); }
  [[nodiscard]] const fragment_pacer& fragments() const noexcept { return pacer_; }
  /// The write that is under way does not count. So `on_flushed` always finds room, and those who
  /// wait for it get a share of each write, whatever others add later.
  [[nodiscard]] bool has_room() const noexcept { return out_.size() < high_water; }
  /// As `multiplexer::may_overtake`.
  [[nodiscard]] bool may_overtake(std::uint64_t mark) const noexcept {
    return written_ >= mark && out_.size() < 4 * high_water;
  }
  [[nodiscard]] std::uint64_t end_of_backlog() const noexcept {
    return written_ + sending_.size() + out_.size();
  }
  /// Whether a write is under way.
  [[nodiscard]] bool waits() const noexcept { return !sending_.empty(); }
  /// Whether the stream has accepted any bytes since the last call.
  [[nodiscard]] bool made_progress() noexcept {
    return std::exchange(written_when_asked_, written_) != written_;
  }
  /// Frees the buffers that are empty.
  void trim() noexcept;

  /// Drops later frames, writes the earlier ones, and then ends the stream's writing.
  void end();
  /// Writes no more. Until then the owner must stay alive.
  void stop();

private:
  enum class state : unsigned char { open, ending, stopped };
  static constexpr std::size_t high_water = std::size_t{64} * 1024;

  void repay(const encoder::loan& loan);
  void on_turn();
  [[nodiscard]] bool worth_waiting();
  void flush();
  std::size_t write_at_once(bytes first, bytes second) noexcept;
  void write_rest();
  void on_done(std::size_t count, std::shared_ptr<completion_target>& self) override;
  void on_failed(std::string reason, tcp::setback kind) override;

  owner& owner_;
  tcp::byte_stream& stream_;
  counter& sent_;
  state state_ = state::open;
  byte_buffer out_;
  std::size_t unsent_control_ = 0; ///< The bytes of `out_` that are not messages.
  byte_buffer sending_;            ///< The stream is writing this, so it must not move.
  std::uint64_t written_ = 0;
  std::uint64_t written_when_asked_ = 0;
  fragment_pacer pacer_;

  job turn_;
  bool queued_ = false;
  bool corked_ = false;
  bool wanted_ = false; ///< `flush_soon` was called while it was corked.
  bool urgent_ = false;
  int turns_waited_ = 0;
  std::shared_ptr<void> kept_; ///< The owner, if `turn_` is still queued after `stop`.
  std::size_t size_at_last_turn_ = 0;
};

} // namespace colloquy::detail
