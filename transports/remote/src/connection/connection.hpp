#pragma once

// A connection carries the frames of many sessions, each on a stream of its own, over one byte
// stream. No session stops it from reading: their credit bounds what can arrive, so one that has
// stalled holds up no other.

#include "completion.hpp"
#include "failure_detector.hpp"
#include "fragment_scheduler.hpp"
#include "frame_writer.hpp"
#include "multiplexer.hpp"
#include "request_detector.hpp"
#include "stream_table.hpp"

#include <frames/frame_reader.hpp>
#include <runtime/callback_timer.hpp>

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>

namespace colloquy::detail {

class node_core;

class connection final : public multiplexer, completion_target, frame_writer::owner {
public:
  /// `serial` counts the node's connections.
  connection(node_core& core, std::uint64_t serial, far_end known_as,
             std::unique_ptr<tcp::byte_stream> carrier);
  ~connection();

  [[nodiscard]] std::shared_ptr<connection> shared() {
    return std::static_pointer_cast<connection>(shared_from_this());
  }

  /// Opens the byte stream and starts the handshake's time. Even a failure is reported later.
  void start();
  /// Tells each stream, delivers what is still to be sent, and closes.
  void fail(const connection_loss& why);
  /// The same, but delivers nothing.
  void abort(const connection_loss& why) override;

  /// Has it closed as soon as it has no stream.
  void end_when_idle();
  /// For one that was accepted, once the node drains.
  void announce_drain();

  [[nodiscard]] bool greeted() const noexcept override { return state_ == state::open; }
  [[nodiscard]] bool ended() const noexcept { return state_ >= state::closing; }
  /// Whether the peer has missed two heartbeats, and so may well be gone.
  [[nodiscard]] bool doubtful() const noexcept {
    return signs_.read == 0 && detector_.silent() >= 2 * beat_;
  }
  [[nodiscard]] std::uint64_t serial() const noexcept { return serial_; }
  [[nodiscard]] std::string distrust(std::string_view role) const override;

  /// Only the node that dialled opens streams.
  [[nodiscard]] std::uint32_t open_stream(stream_user& user) { return streams_.open(user); }
  /// Throws `malformed` unless the peer may open it.
  void require_new(std::uint32_t stream) const;
  void bind_stream(std::uint32_t stream, stream_user& user) override {
    streams_.bind(stream, user);
  }
  void close_stream(std::uint32_t stream) override {
    streams_.close(stream);
    if (ends_when_idle_) [[unlikely]] {
      end_when_idle();
    }
  }

  /// What it has passed to other workers, and they have yet to take, is its *burden*. Under a full
  /// one it takes no frames. Whoever adds to it lifts as much, at the latest when its stream ends.
  static constexpr std::size_t backpressure_limit = 256;
  void add_backpressure(std::size_t weight) noexcept { backpressure_ += weight; }
  void relieve_backpressure(std::size_t weight);

  [[nodiscard]] bool has_room() const noexcept override { return writer_.has_room(); }
  void await_room(std::uint32_t stream) override { awaiting_room_.push_back(stream); }
  [[nodiscard]] bool may_overtake(std::uint64_t mark) const noexcept override {
    return writer_.may_overtake(mark);
  }
  [[nodiscard]] std::uint64_t end_of_backlog() const noexcept override {
    return writer_.end_of_backlog();
  }
  void await_turns(std::uint32_t stream, std::size_t size) override;

  std::size_t bindings = 0;           ///< That the peer has made here.
  std::size_t bound_roles = 0;        ///< In their plans.
  std::size_t bound_schema_bytes = 0; ///< The bytes of their schemas.

private:
  enum class state : unsigned char { opening, greeting, open, closing, closed };

  /// Of the byte stream's `open`, and after that of each `read`.
  void on_done(std::size_t count, std::shared_ptr<completion_target>& self) override;
  void on_failed(std::string reason, tcp::setback kind) override;
  void read(tcp::completion done);
  /// Those that have been read, and then reads on.
  void handle_frames(std::shared_ptr<completion_target>& self);
  /// Returns true if it has stopped to let other jobs run.
  bool handle_some_frames();
  void handle_frames_soon(std::shared_ptr<completion_target> self);
  void on_bad_count(std::size_t count);
  /// For the exception that is being handled.
  void on_bad_frame();
  [[nodiscard]] std::size_t largest(frame_type type) const noexcept;
  void check(const frame_header& next) const;
  void dispatch(frame_type type, std::uint32_t stream, bytes body);
  void pass_on(frame_type type, std::uint32_t stream, bytes body);
  void on_hello(bytes body);
  void on_peer_draining();
  /// A user may open and close streams.
  void tell_streams(void (stream_user::*news)());
  void note_traffic();
  void on_frame_added(std::size_t start, frame_type type, const encoder::loan& loan) override;

  std::shared_ptr<void> share() override { return shared_from_this(); }
  void on_flushed() override;
  void pass_turn();
  void on_write_failed(const std::string& reason, tcp::setback kind) override;
  void await_last_reads(int turns_left);
  /// The reads have ended.
  void lose(const connection_loss& why);
  [[nodiscard]] connection_loss loss_from(std::string reason, tcp::setback kind) const;

  void set_alarm(duration delay);
  void on_alarm();
  void check_heartbeats();
  /// The peer counts in beats too, and may have last heard from this side two of them earlier.
  [[nodiscard]] duration away_limit() const noexcept {
    return peer_accepts().silence - (2 * beat_);
  }
  void lose_streams(const connection_loss& why);

  std::shared_ptr<node_core> core_;
  std::uint64_t serial_;
  state state_ = state::opening;
  bool ends_when_idle_ = false; ///< It is to end when it is idle.
  std::unique_ptr<tcp::byte_stream> carrier_;
  frame_reader reader_;
  frame_writer writer_;

  stream_table streams_;
  std::deque<std::uint32_t> awaiting_room_;
  fragment_scheduler turns_;
  std::size_t backpressure_ = 0;
  std::shared_ptr<completion_target> suspended_; ///< Itself, while it waits for that to fall.
  std::optional<request_detector> questions_;    ///< If the world has a use for them.

  callback_timer alarm_;
  std::optional<connection_loss> write_failure_;
  callback_timer last_reads_; ///< After that.
  duration beat_{};
  failure_detector detector_;
  failure_detector::signs signs_; ///< Since the last beat.
  bool carried_sessions_ = false; ///< The same.
};

} // namespace colloquy::detail
