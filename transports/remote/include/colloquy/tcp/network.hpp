#pragma once

/// \file
/// Carrying sessions over a byte stream of your own.

#include <colloquy/tcp/peer_info.hpp>

#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace colloquy {
namespace detail {
class completion_target;
class stream_receiver;
} // namespace detail

namespace tcp {

/// What a failure means for the sessions that are still joining.
enum class setback : unsigned char {
  passing,       ///< The node dials again, until `config::setup_timeout`.
  refused,       ///< Dialling again would not help. They get `errc::handshake_failed`.
  misconfigured, ///< This node's settings are the cause. They get a `config_error`.
};

/// How a stream reports the end of one operation. It is a completion handler for Asio, too.
///
/// Call it once: from any thread, even before the operation's function has returned. Later calls do
/// nothing. Destroying it without a call reports a failure. For as long as it is unused, it keeps
/// the stream and the operation's buffer alive, and the node cannot finish.
class completion {
public:
  /// One that counts as called.
  completion() noexcept = default;
  /// Leaves the other counting as called.
  completion(completion&&) noexcept = default;
  /// The same, after this has been dealt with as by its destructor.
  completion& operator=(completion&& other) noexcept {
    const completion replaced{std::exchange(target_, std::move(other.target_))};
    return *this;
  }
  ~completion() {
    if (target_) {
      (*this)(std::make_error_code(std::errc::operation_canceled));
    }
  }

  /// Reports `count` bytes, or else `error` as a passing setback.
  void operator()(std::error_code error = {}, std::size_t count = 0) noexcept;
  /// Reports a failure. The sessions' errors quote `reason`.
  void fail(std::string reason, setback kind = setback::passing) noexcept;

  /// Whether it is still to be called.
  explicit operator bool() const noexcept { return target_ != nullptr; }

  /// \cond
  explicit completion(std::shared_ptr<detail::completion_target> target) noexcept
      : target_{std::move(target)} {}
  /// Saves queueing a job. Only on the node's worker, outside every task and call by the node.
  void colloquy_report_now(std::size_t count);
  [[nodiscard]] const auto& colloquy_target() const noexcept { return target_; }
  /// \endcond

private:
  std::shared_ptr<detail::completion_target> target_;
};

/// Bytes that arrive in order and unchanged, or not at all, in each of two directions.
///
/// A node calls it, and destroys it, on the node's worker, so nothing here may block. It first
/// calls `open`. Once that has succeeded, it has at most one `read` and one `write` under way. An
/// exception counts as a failure of the operation.
class byte_stream {
public:
  byte_stream() = default;
  byte_stream(const byte_stream&) = delete;
  byte_stream& operator=(const byte_stream&) = delete;
  virtual ~byte_stream() = default;

  /// Connects, or does whatever else must come before the first byte.
  virtual void open(completion done) { done(); }
  /// Waits for at least one byte. A count of 0 says that the peer has ended. After one that reports
  /// `setback::refused`, the node reads on until the end, so that the peer can be told why.
  virtual void read(std::span<std::byte> into, completion done) = 0;
  /// Takes at least one byte. The node offers the rest again. If this reports a failure, the reads
  /// have `config::linger` to bring the peer's last bytes.
  virtual void write(std::span<const std::byte> from, completion done) = 0;
  /// Has each operation's completion called or destroyed soon. The peer should then read an end or
  /// a failure; if not, it gives up after `config::peer_timeout`. This may come without `open`, and
  /// more than once.
  virtual void close() noexcept = 0;

  /// All is written. Has the peer read an end after the last byte, while this side goes on reading.
  virtual void end_writing() noexcept { close(); }
  /// Takes as much of `first`, and then of `second`, as it can without waiting, and returns how
  /// much. The node tries this before each `write`, to save a copy and a job.
  virtual std::size_t try_write([[maybe_unused]] std::span<const std::byte> first,
                                [[maybe_unused]] std::span<const std::byte> second) noexcept {
    return 0;
  }
  /// Why the peer may not play `role`; empty if it may.
  [[nodiscard]] virtual std::string distrust([[maybe_unused]] std::string_view role) const {
    return {};
  }
  /// Adds what it knows of the peer, for `peer_of`. The node asks once, after the first bytes.
  virtual void identify([[maybe_unused]] peer_info& who) const {}
};

/// Where a listener brings the streams that it accepts. Safe from any thread, and at any time: once
/// the node no longer listens there, a stream is just destroyed.
class reception {
public:
  /// `peer` names the other end in the node's log.
  void admit(std::unique_ptr<byte_stream> accepted, std::string peer) const;
  /// Ends the listening. Each `accept` and `serve` that waits there throws a `config_error`.
  void fail(std::string reason) const;

  /// \cond
  explicit reception(std::shared_ptr<detail::stream_receiver> receiver) noexcept
      : receiver_{std::move(receiver)} {}
  /// Callers can now reach the listener at `address`.
  void colloquy_ready(std::string address) const;
  /// As `fail`, but the address may soon be free.
  void colloquy_in_use(std::string reason) const;
  /// \endcond

private:
  std::shared_ptr<detail::stream_receiver> receiver_;
};

/// Listens for as long as it lives. The node destroys it on the node's worker.
class listener {
public:
  listener() = default;
  listener(const listener&) = delete;
  listener& operator=(const listener&) = delete;
  virtual ~listener() = default;
};

/// Makes the streams for one kind of address; see `config::networks`. Each node that has it calls
/// it on that node's worker, with an address from the configuration, less the name and its colon.
class network {
public:
  network() = default;
  network(const network&) = delete;
  network& operator=(const network&) = delete;
  virtual ~network() = default;

  /// Yields a stream whose `open` connects it. To throw is a passing setback, except that a
  /// `config_error` says `setback::misconfigured`.
  [[nodiscard]] virtual std::unique_ptr<byte_stream> dial(const std::string& address) = 0;
  /// Starts to listen. To throw is to call `reception::fail`.
  [[nodiscard]] virtual std::unique_ptr<listener> listen(const std::string& address,
                                                         reception arrivals) = 0;
  /// With `config::busy_poll`, the node calls this again and again instead of sleeping. It may
  /// report what is complete, and must not wait.
  virtual void poll() noexcept {}
};

} // namespace tcp
} // namespace colloquy
