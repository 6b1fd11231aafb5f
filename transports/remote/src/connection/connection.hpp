#pragma once

// A connection carries the frames of many sessions, each on a stream of its own, over one byte
// stream. It always reads: the sessions' credit bounds what can arrive, so one that has stalled
// holds up no other.

#include "completion.hpp"
#include "frame_writer.hpp"
#include "loss.hpp"
#include "pulse.hpp"

#include <frames/frame_reader.hpp>
#include <frames/hello.hpp>
#include <runtime/callback_timer.hpp>

#include <concepts>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

namespace colloquy::detail {

class node_core;

class stream_user {
public:
  /// The peer has said hello.
  virtual void on_connected() {}
  /// May throw `malformed`, which ends the connection.
  virtual void on_frame(frame_type type, bytes body) = 0;
  /// After `connection::await_room`.
  virtual void on_room() {}
  /// The stream is already closed.
  virtual void on_lost(const loss& why) = 0;

protected:
  ~stream_user() = default;
};

class connection final : completion_target,
                         frame_writer::owner,
                         public std::enable_shared_from_this<connection> {
public:
  struct identity {
    std::uint64_t serial; ///< Counts the node's connections.
    std::string name;     ///< The peer's address.
    std::string listener; ///< Where it was accepted; empty if this node dials it.
  };

  connection(node_core& core, identity known_as, std::unique_ptr<tcp::byte_stream> carrier);
  ~connection();

  /// Opens the byte stream and starts the handshake's time. Even a failure is reported later.
  void start();
  /// Tells each stream, delivers what is still to be sent, and closes.
  void fail(const loss& why);
  /// The same, but delivers nothing.
  void abort(const loss& why) override;

  [[nodiscard]] bool greeted() const noexcept { return state_ == state::open; }
  [[nodiscard]] bool ended() const noexcept { return state_ >= state::closing; }
  [[nodiscard]] std::uint64_t serial() const noexcept { return identity_.serial; }
  [[nodiscard]] const std::string& name() const noexcept { return identity_.name; }
  [[nodiscard]] const std::string& listener() const noexcept { return identity_.listener; }
  /// Why the peer may not play `role`; empty if it may.
  [[nodiscard]] std::string distrust(std::string_view role) const;
  [[nodiscard]] const hello& peer_accepts() const noexcept { return peer_accepts_; }

  /// Only the node that dialled opens streams.
  [[nodiscard]] std::uint32_t open_stream(stream_user& user);
  void bind_stream(std::uint32_t stream, stream_user& user) { streams_[stream] = &user; }
  /// Later frames of the stream are ignored.
  void close_stream(std::uint32_t stream) noexcept { streams_.erase(stream); }

  /// As `frame_writer::send`.
  template <std::invocable<byte_buffer&> Write>
  std::size_t send_with(frame_type type, std::uint32_t stream, Write write,
                        const encoder::loan& loan = {}) {
    if (stream != 0) {
      note_traffic();
    }
    return writer_.send(type, stream, std::move(write), loan);
  }

  void send(frame_type type, std::uint32_t stream) {
    send_with(type, stream, [](byte_buffer& /*out*/) {});
  }

  template <class Frame> void send(frame_type type, std::uint32_t stream, const Frame& frame) {
    send_with(type, stream, [&](byte_buffer& out) {
      encoder body{out, max_control_size, 4};
      encode(body, frame);
    });
  }

  /// Whether more messages should be encoded now. Other frames need not ask.
  [[nodiscard]] bool has_room() const noexcept { return writer_.has_room(); }
  void await_room(std::uint32_t stream) { awaiting_room_.push_back(stream); }

private:
  enum class state : unsigned char { opening, greeting, open, closing, closed };

  /// Of the byte stream's `open`, and after that of each `read`.
  void on_done(std::size_t count, std::shared_ptr<completion_target>& self) override;
  void on_failed(std::string reason, tcp::setback kind) override;
  void read(tcp::completion done);
  void on_read(std::size_t count);
  void take_frames();
  void on_bad_count(std::size_t count);
  /// For the exception that is being handled.
  void on_bad_frame();
  [[nodiscard]] std::size_t largest_data_frame() const noexcept;
  void check(const frame_header& next) const;
  void dispatch(frame_type type, std::uint32_t stream, bytes body);
  void pass_on(frame_type type, std::uint32_t stream, bytes body);
  void on_hello(bytes body);
  void note_traffic();

  std::shared_ptr<void> share() override { return shared_from_this(); }
  void on_flushed() override;
  void on_write_failed(const std::string& reason, tcp::setback kind) override;
  void await_last_reads(int turns_left);
  /// The reads have ended.
  void lose(const loss& why);
  [[nodiscard]] loss loss_from(std::string reason, tcp::setback kind) const;
  /// In order, so that a simulation replays with any standard library.
  [[nodiscard]] std::vector<std::uint32_t> stream_numbers() const;

  void set_alarm(duration delay);
  void on_alarm();
  void check_pulse();
  void lose_streams(const loss& why);

  std::shared_ptr<node_core> core_;
  identity identity_;
  state state_ = state::opening;
  std::unique_ptr<tcp::byte_stream> carrier_;
  frame_reader reader_;
  frame_writer writer_;
  hello peer_accepts_;

  std::unordered_map<std::uint32_t, stream_user*> streams_;
  std::uint32_t last_stream_ = 0;
  std::deque<std::uint32_t> awaiting_room_;

  callback_timer alarm_;
  std::optional<loss> write_failure_;
  callback_timer last_reads_; ///< After that.
  duration beat_{};
  pulse pulse_;
  pulse::signs signs_;            ///< Since the last beat.
  bool carried_sessions_ = false; ///< The same.
};

} // namespace colloquy::detail
