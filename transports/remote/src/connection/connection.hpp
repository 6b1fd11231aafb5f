#pragma once

// A connection carries the frames of many sessions, each on a stream of its own, over one byte
// stream. No session stops it from reading: their credit bounds what can arrive, so one that has
// stalled delays no other.
//
// It opens the byte stream, exchanges `hello`, and then keeps one read under way. It hands each
// frame that it has read to the `stream_user` of that frame's stream; what those send is gathered
// by its `frame_writer`. A timer sends heartbeats and drives the `failure_detector`. All this
// happens on the worker of its core.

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

/// One connection to a peer, dialled or accepted.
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
  /// Tells each stream's user, writes what is still to be sent, and closes.
  void fail(const connection_loss& why);
  /// As `fail`, but writes nothing more.
  void abort(const connection_loss& why) override;

  /// Has it closed as soon as it has no stream.
  void end_when_idle();
  /// Tells the peer of an accepted connection that this node drains.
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

  /// *Back-pressure* stands for what the connection has passed into tunnels, and other workers have
  /// yet to handle. At the limit it handles no more frames. A tunnel that adds to it relieves as
  /// much, at the latest when its stream ends.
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

  std::size_t bindings = 0;           ///< The bindings that the peer has made here.
  std::size_t bound_roles = 0;        ///< The roles in their plans.
  std::size_t bound_schema_bytes = 0; ///< The bytes of their schemas.

private:
  enum class state : unsigned char { opening, greeting, open, closing, closed };

  /// The completion of the byte stream's `open`, and after that of each `read`.
  void on_done(std::size_t count, std::shared_ptr<completion_target>& self) override;
  void on_failed(std::string reason, tcp::setback kind) override;
  void read(tcp::completion done);
  /// Handles the frames that have been read, and then reads on.
  void handle_frames(std::shared_ptr<completion_target>& self);
  /// Returns true if it has stopped early, to let other jobs run or because of back-pressure.
  bool handle_some_frames();
  void handle_frames_soon(std::shared_ptr<completion_target> self);
  void on_bad_count(std::size_t count);
  /// Fails the connection for the exception that is being handled.
  void on_bad_frame();
  [[nodiscard]] std::size_t largest(frame_type type) const noexcept;
  void check(const frame_header& next) const;
  void dispatch(frame_type type, std::uint32_t stream, bytes body);
  void pass_on(frame_type type, std::uint32_t stream, bytes body);
  void on_hello(bytes body);
  void on_peer_draining();
  /// Calls `news` on each stream's user, which may open and close streams meanwhile.
  void tell_streams(void (stream_user::*news)());
  void note_traffic();
  void on_frame_added(std::size_t start, frame_type type, const encoder::loan& loan) override;

  std::shared_ptr<void> share() override { return shared_from_this(); }
  void on_flushed() override;
  /// Lets the next stream that has a long message send one fragment.
  void pass_turn();
  void on_write_failed(const std::string& reason, tcp::setback kind) override;
  void await_last_reads(int turns_left);
  /// Aborts, because the reads have ended.
  void lose(const connection_loss& why);
  [[nodiscard]] connection_loss loss_from(std::string reason, tcp::setback kind) const;

  void set_alarm(duration delay);
  void on_alarm();
  void check_heartbeats();
  /// For how long this side may be stopped before the peer may give it up. The peer counts in beats
  /// too, and may have last heard from this side two beats earlier.
  [[nodiscard]] duration away_limit() const noexcept {
    return peer_accepts().silence - (2 * beat_);
  }
  void lose_streams(const connection_loss& why);

  std::shared_ptr<node_core> core_;
  std::uint64_t serial_;
  state state_ = state::opening;
  bool ends_when_idle_ = false;
  std::unique_ptr<tcp::byte_stream> carrier_;
  frame_reader reader_;
  frame_writer writer_;

  stream_table streams_;
  std::deque<std::uint32_t> awaiting_room_;
  fragment_scheduler turns_;
  std::size_t backpressure_ = 0;
  /// The connection itself, while back-pressure keeps it from reading.
  std::shared_ptr<completion_target> suspended_;
  /// If the world looks for answers on this connection.
  std::optional<request_detector> questions_;

  callback_timer alarm_;
  std::optional<connection_loss> write_failure_;
  callback_timer last_reads_; ///< Limits how long the reads go on after a write has failed.
  duration beat_{};
  failure_detector detector_;
  failure_detector::signs signs_; ///< Since the last beat.
  bool carried_sessions_ = false; ///< Also since the last beat.
};

} // namespace colloquy::detail
