#pragma once

// What a session needs of a connection. It is the connection itself if that is on the session's
// worker, and otherwise a tunnel to it.

#include "connection_loss.hpp"
#include "peer_schemas.hpp"

#include <frames/frames.hpp>
#include <frames/hello.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

namespace colloquy::detail {

/// Whoever gets the frames of one stream. It is called on its multiplexer's worker.
class stream_user {
public:
  /// The peer has said hello.
  virtual void on_connected() {}
  /// The peer takes no more sessions, and its address may lead to another node by now.
  virtual void on_draining() {}
  /// May throw `malformed`, which ends the connection.
  virtual void on_frame(frame_type type, bytes body) = 0;
  /// After `multiplexer::await_room`.
  virtual void on_room() {}
  /// After `multiplexer::await_turns`: send one fragment, of up to `size` bytes. Returns whether
  /// the message has more.
  virtual bool on_turn(std::size_t /*size*/) { return false; }
  /// The connection has ended. The stream is already closed.
  virtual void on_lost(const connection_loss& why) = 0;

protected:
  ~stream_user() = default;
};

/// What is known of the peer of a connection.
struct far_end {
  std::string name;     ///< The peer's address.
  std::string listener; ///< The setting by which it was accepted; empty if this node dials it.
  std::string through;  ///< The one address of the configuration that has led to it.
  hello accepts{};      ///< Once it has been greeted.
  /// This does not change after the greeting, so other threads may read it.
  std::shared_ptr<tcp::peer_info> who = std::make_shared<tcp::peer_info>();
  std::shared_ptr<peer_schemas> described = std::make_shared<peer_schemas>();
};

/// How large the long messages that are half sent on one connection may be, all together.
constexpr std::size_t unfinished_allowance(std::size_t message_size) noexcept {
  return 2 * message_size;
}
constexpr std::size_t unfinished_allowance(const hello& receiver) noexcept {
  return unfinished_allowance(receiver.message_size);
}

/// Sends and receives the frames of numbered streams: a `connection`, or a tunnel to one.
class multiplexer : public std::enable_shared_from_this<multiplexer> {
public:
  multiplexer(const multiplexer&) = delete;
  multiplexer& operator=(const multiplexer&) = delete;

  [[nodiscard]] const far_end& peer() const noexcept { return far_; }
  [[nodiscard]] const std::string& name() const noexcept { return far_.name; }
  [[nodiscard]] const std::string& listener() const noexcept { return far_.listener; }
  [[nodiscard]] const hello& peer_accepts() const noexcept { return far_.accepts; }
  [[nodiscard]] virtual bool greeted() const noexcept = 0;
  /// Why the peer may not play `role`; empty if it may.
  [[nodiscard]] virtual std::string distrust(std::string_view role) const = 0;

  /// Has the stream's frames go to `user`.
  virtual void bind_stream(std::uint32_t stream, stream_user& user) = 0;
  /// Later frames of the stream are ignored.
  virtual void close_stream(std::uint32_t stream) = 0;

  /// Whether more messages should be encoded now. Other frames need not ask.
  [[nodiscard]] virtual bool has_room() const noexcept = 0;
  virtual void await_room(std::uint32_t stream) = 0;
  /// While there is no room, a stream may still add one short message, if its last such message has
  /// left. `mark` is its note of that, from `end_of_backlog`.
  [[nodiscard]] virtual bool may_overtake(std::uint64_t /*mark*/) const noexcept { return false; }
  [[nodiscard]] virtual std::uint64_t end_of_backlog() const noexcept { return 0; }
  /// The stream has a message of `size` bytes to send in fragments. One at a time.
  virtual void await_turns(std::uint32_t stream, std::size_t size) = 0;

  /// A frame that is being written. Unless it is sent, it leaves no trace.
  class draft {
  public:
    COLLOQUY_DETAIL_HOT explicit draft(multiplexer& on) : on_{&on}, start_{on.outbox_->size()} {
      (void)out().prepare(frame_header_size);
      out().commit(frame_header_size);
    }
    draft(const draft&) = delete;
    draft& operator=(const draft&) = delete;
    ~draft() {
      if (on_ != nullptr) {
        out().truncate(start_);
      }
    }

    /// The body is appended to this, except for a long string, which may be lent in `loan`.
    [[nodiscard]] byte_buffer& out() const noexcept { return *on_->outbox_; }
    encoder::loan loan;

    COLLOQUY_DETAIL_HOT void send(frame_type type, std::uint32_t stream) {
      std::byte* const header = out().data().data() + start_;
      put_number<std::uint32_t>(header,
                                out().size() - start_ - frame_header_size + loan.data.size());
      header[4] = static_cast<std::byte>(type);
      put_number<std::uint32_t>(header + 5, stream);
      std::exchange(on_, nullptr)->on_frame_added(start_, type, loan);
    }

  private:
    multiplexer* on_;
    std::size_t start_;
  };

  /// Sends a frame whose body `write` appends to a buffer. If that throws, nothing is sent.
  template <std::invocable<byte_buffer&> Write>
  void send_with(frame_type type, std::uint32_t stream, Write write) {
    draft frame{*this};
    write(frame.out());
    frame.send(type, stream);
  }

  void send(frame_type type, std::uint32_t stream) { draft{*this}.send(type, stream); }

  template <frame_body Frame> void send(frame_type type, std::uint32_t stream, const Frame& frame) {
    send_with(type, stream, [&](byte_buffer& out) {
      encoder body{out, max_control_size, 4};
      encode_frame(body, frame);
    });
  }

  /// Sends `describe`, unless the peer has that schema already, and returns the schema's id.
  std::uint64_t introduce(const encoded_schema& wire_schema, std::uint32_t stream) {
    if (told_.is_news(wire_schema)) {
      send_with(frame_type::describe, stream, [&](byte_buffer& out) {
        out.append(wire_schema.body.data(), wire_schema.body.size());
      });
    }
    return wire_schema.id;
  }

  /// The total size of the half-arrived messages that count against `unfinished_allowance`.
  std::size_t unfinished = 0;

protected:
  explicit multiplexer(far_end known_as) : far_{std::move(known_as)} {}
  ~multiplexer() = default;

  /// The frame is at `start` in the outbox.
  virtual void on_frame_added(std::size_t start, frame_type type, const encoder::loan& loan) = 0;

  far_end far_;
  byte_buffer* outbox_ = nullptr; ///< The derived class's constructor sets it.

private:
  sent_schemas told_;
};

} // namespace colloquy::detail
