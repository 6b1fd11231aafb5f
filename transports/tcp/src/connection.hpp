#pragma once

// A connection carries the frames of many sessions, each on a stream of its own. It always reads:
// the sessions' credit bounds what can arrive, so one that has stalled holds up no other.

#include "backend.hpp"
#include "byte_buffer.hpp"
#include "frames.hpp"
#include "tls.hpp"

#include <colloquy/runtime/error.hpp>
#include <runtime/callback_timer.hpp>

#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <unordered_map>

namespace colloquy::detail {

class node_core;

/// Why a connection ended. Dialling again may help only after `errc::disconnected`.
struct loss {
  errc code = errc::disconnected;
  std::string reason;
  bool own_config = false; ///< This node's configuration is to blame.
};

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

class connection final : public socket_user, public std::enable_shared_from_this<connection> {
public:
  /// `name` is the peer's address. `listener` is the address at which it was accepted, or empty if
  /// this node dials it. The handshake's time starts now.
  static std::shared_ptr<connection> create(node_core& core, std::string name,
                                            std::string listener);
  connection(node_core& core, std::string name, std::string listener);
  connection(const connection&) = delete;
  connection& operator=(const connection&) = delete;
  ~connection();

  /// Starts to talk on a connected socket.
  void attach(descriptor connected);
  /// Tells each stream, delivers what is still to be sent, and closes.
  void fail(const loss& why);
  /// The same, but delivers nothing.
  void abort(const loss& why);

  [[nodiscard]] bool greeted() const noexcept { return state_ == state::open; }
  [[nodiscard]] bool ended() const noexcept { return state_ >= state::closing; }
  [[nodiscard]] const std::string& name() const noexcept { return name_; }
  [[nodiscard]] const std::string& listener() const noexcept { return listener_; }
  /// Why the peer may not play `role`; empty if it may.
  [[nodiscard]] std::string distrust(std::string_view role) const;

  /// What the peer's hello said that it accepts.
  struct allowance {
    std::size_t message_size = 0;
    std::size_t nesting = 0;
    std::size_t channel_buffer = 0;
  };
  [[nodiscard]] const allowance& peer_accepts() const noexcept { return peer_accepts_; }

  /// Only the node that dialled opens streams.
  [[nodiscard]] std::uint32_t open_stream(stream_user& user);
  void bind_stream(std::uint32_t stream, stream_user& user) { streams_[stream] = &user; }
  /// Later frames of the stream are ignored.
  void close_stream(std::uint32_t stream) noexcept { streams_.erase(stream); }

  /// Sends a frame whose body `write` appends to a buffer, but for what it may note in `loan`. If
  /// that throws, nothing is sent. Returns the size of the frame.
  template <std::invocable<byte_buffer&> Write>
  std::size_t send_with(frame_type type, std::uint32_t stream, Write write,
                        const encoder::loan& loan = {}) {
    const std::size_t start = begin_frame();
    try {
      write(out_);
    } catch (...) {
      out_.truncate(start);
      throw;
    }
    return end_frame(start, type, stream, loan);
  }

  void send(frame_type type, std::uint32_t stream) { end_frame(begin_frame(), type, stream, {}); }

  template <class Frame> void send(frame_type type, std::uint32_t stream, const Frame& frame) {
    send_with(type, stream, [&](byte_buffer& out) {
      encoder body{out, max_control_size, 4};
      encode(body, frame);
    });
  }

  /// Whether more messages should be encoded now. Other frames need not ask.
  [[nodiscard]] bool has_room() const noexcept {
    return out_.size() + sending_.size() < high_water;
  }
  void await_room(std::uint32_t stream) { awaiting_room_.push_back(stream); }

  /// Owns the dial that is under way.
  std::shared_ptr<void> dial_under_way;

private:
  enum class state : unsigned char { dialling, greeting, open, closing, closed };
  static constexpr std::size_t high_water = std::size_t{128} * 1024;
  static constexpr std::size_t least_read = 4096;

  // connection.cpp
  void say_hello();
  void on_hello(bytes body);
  void set_alarm(duration delay);
  void on_alarm();
  void check_pulse();
  void lose_streams(const loss& why);

  // connection_io.cpp
  void read();
  void on_read(std::ptrdiff_t result) override;
  void take_frames();
  void dispatch(frame_type type, std::uint32_t stream, bytes body);
  std::size_t begin_frame();
  std::size_t end_frame(std::size_t start, frame_type type, std::uint32_t stream,
                        const encoder::loan& loan);
  void repay(const encoder::loan& loan);
  void flush_soon();
  void flush_after(std::size_t seen);
  void flush();
  void on_written(std::ptrdiff_t result) override;
  void offer_room();

  std::shared_ptr<node_core> core_;
  std::string name_;
  std::string listener_;
  state state_ = state::dialling;
  std::unique_ptr<stream_socket> socket_;
  std::unique_ptr<tls_filter> tls_;
  allowance peer_accepts_;

  std::unordered_map<std::uint32_t, stream_user*> streams_;
  std::uint32_t last_stream_ = 0;
  std::deque<std::uint32_t> awaiting_room_;

  byte_buffer in_;
  byte_buffer encrypted_in_;
  std::size_t read_size_ = least_read;
  std::size_t missing_ = 0; ///< Of the frame at the front of `in_`.
  byte_buffer out_;
  std::size_t unsent_control_ = 0; ///< The bytes of `out_` that are not messages.
  byte_buffer sending_;            ///< The socket is writing this, so it must not move.
  bool flush_queued_ = false;
  bool writing_ = false;

  callback_timer alarm_;
  duration pulse_{};
  /// What happened since the last pulse, and for how long nothing has.
  struct {
    std::size_t read = 0;
    bool whole_frame = false;
    bool written = false;
    bool carried_messages = false;
    duration silent{};
    duration stuck{};
  } signs_;
};

} // namespace colloquy::detail
