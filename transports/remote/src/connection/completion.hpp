#pragma once

// The node's side of the handles that a network reports through.

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/network.hpp>

#include <cstddef>
#include <memory>
#include <string>

namespace colloquy::detail {

/// What a `tcp::completion` reports to. It is called on `home`, and never from within a call of the
/// stream.
class completion_target {
public:
  explicit completion_target(worker& reported_on) noexcept : home{reported_on} {}
  completion_target(const completion_target&) = delete;
  completion_target& operator=(const completion_target&) = delete;

  /// `self` keeps this alive, and may be made the next completion.
  virtual void on_done(std::size_t count, std::shared_ptr<completion_target>& self) = 0;
  virtual void on_failed(std::string reason, tcp::setback kind) = 0;
  /// For the target of `open`, even from within a call: the stream will write no more. A stream
  /// that has taken bytes and writes them later has no completion to say that with.
  virtual void on_write_failed(const std::string& /*reason*/, tcp::setback /*kind*/) {}

  /// `owner` keeps this alive.
  [[nodiscard]] tcp::completion expect(std::shared_ptr<void> owner) noexcept {
    return tcp::completion{{std::move(owner), this}};
  }

  worker& home;

protected:
  ~completion_target() = default;
};

// The reasons for giving up a byte stream that reports an impossible count.

inline std::string overlong_read() { return "its stream reported a read of more than was asked"; }

inline std::string impossible_write(std::size_t count, std::size_t offered) {
  return "its stream reported a write of " + std::to_string(count) + " bytes, out of " +
         std::to_string(offered);
}

/// What a `tcp::reception` reports to: it receives the streams that a listener accepts. It is
/// called on `home`, but may be destroyed anywhere.
class stream_receiver {
public:
  explicit stream_receiver(worker& reported_on) noexcept : home{reported_on} { home.retain(); }
  stream_receiver(const stream_receiver&) = delete;
  stream_receiver& operator=(const stream_receiver&) = delete;
  virtual ~stream_receiver() { home.release(); }

  virtual void on_arrival(std::unique_ptr<tcp::byte_stream> accepted, std::string peer) = 0;
  virtual void on_ready(std::string address) = 0;
  virtual void on_failed(std::string reason, bool in_use) = 0;

  worker& home;
};

} // namespace colloquy::detail
