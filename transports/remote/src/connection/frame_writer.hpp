#pragma once

#include "completion.hpp"
#include "loss.hpp"

#include <frames/frames.hpp>

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

namespace colloquy::detail {

/// Gathers frames while the worker's jobs run, and writes them to a byte stream together.
class frame_writer final : completion_target {
public:
  class owner {
  public:
    /// Keeps the writer and its stream alive.
    [[nodiscard]] virtual std::shared_ptr<void> share() = 0;
    /// `has_room` may have become true.
    virtual void on_flushed() = 0;
    /// Nothing more will be written.
    virtual void on_write_failed(const std::string& reason, tcp::setback kind) = 0;
    virtual void abort(const loss& why) = 0;

  protected:
    ~owner() = default;
  };

  frame_writer(worker& on, owner& of, tcp::byte_stream& to) noexcept;

  /// Sends a frame whose body `write` appends to a buffer, but for what it may note in `loan`. If
  /// that throws, nothing is sent. Returns the size of the frame.
  template <std::invocable<byte_buffer&> Write>
  std::size_t send(frame_type type, std::uint32_t stream, Write write, const encoder::loan& loan) {
    const std::size_t start = out_.size();
    (void)out_.prepare(frame_header_size);
    out_.commit(frame_header_size);
    try {
      write(out_);
    } catch (...) {
      out_.truncate(start);
      throw;
    }
    return end_frame(start, type, stream, loan);
  }

  [[nodiscard]] bool has_room() const noexcept {
    return out_.size() + sending_.size() < high_water;
  }
  [[nodiscard]] bool waits() const noexcept { return !sending_.empty(); }
  /// Whether the stream has taken anything since the last call.
  [[nodiscard]] bool made_progress() noexcept { return std::exchange(progress_, false); }
  /// Gives back the memory that holds nothing.
  void trim() noexcept;

  /// Drops later frames, writes the earlier ones, and then ends the stream's writing.
  void end();
  /// Writes no more. Until then the owner must stay alive.
  void stop();

private:
  enum class state : unsigned char { open, ending, stopped };
  static constexpr std::size_t high_water = std::size_t{128} * 1024;

  std::size_t end_frame(std::size_t start, frame_type type, std::uint32_t stream,
                        const encoder::loan& loan);
  void repay(const encoder::loan& loan);
  void flush_soon();
  void on_turn();
  void flush();
  std::size_t write_at_once(bytes first, bytes second) noexcept;
  void write_rest();
  void on_done(std::size_t count, std::shared_ptr<completion_target>& self) override;
  void on_failed(std::string reason, tcp::setback kind) override;

  owner& owner_;
  tcp::byte_stream& stream_;
  state state_ = state::open;
  byte_buffer out_;
  std::size_t unsent_control_ = 0; ///< The bytes of `out_` that are not messages.
  byte_buffer sending_;            ///< The stream is writing this, so it must not move.
  bool progress_ = false;

  job turn_;
  bool queued_ = false;
  std::shared_ptr<void> kept_; ///< The owner, if `turn_` is still queued after `stop`.
  std::size_t size_at_last_turn_ = 0;
};

} // namespace colloquy::detail
