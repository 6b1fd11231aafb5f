#pragma once

// One simulated TCP connection. Side 0 dials, and side 1 accepts. Each side sends the other a queue
// of packets, which arrive late but in order; a partition delays the whole queue. Only a reset or a
// crash loses any, and then always the last ones.
//
// A `data` packet has only a size. The bytes stay in the sender's buffer, where two indices say how
// many have arrived and how many of those were read. A writer waits while its unread bytes fill the
// window.

#include "fabric.hpp"

#include <colloquy/tcp/network.hpp>
#include <runtime/callback_timer.hpp>

#include <array>
#include <cstddef>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <system_error>
#include <vector>

namespace colloquy::detail::simulated {

class tcp_connection : public std::enable_shared_from_this<tcp_connection> {
public:
  /// The stream of side 0.
  static std::unique_ptr<tcp::byte_stream> dial(std::shared_ptr<fabric> net, std::size_t from,
                                                std::string address);
  tcp_connection(std::shared_ptr<fabric> net, std::size_t from, std::string address);
  tcp_connection(const tcp_connection&) = delete;
  tcp_connection& operator=(const tcp_connection&) = delete;
  ~tcp_connection() { net_->remove_connection(*this); }

  // For the incidents of `fabric`.

  [[nodiscard]] bool joins(std::size_t one, std::size_t other) const noexcept;
  /// Returns false if it has not been accepted yet, or has ended already.
  bool reset();
  void cut_off(std::size_t machine, bool silent);
  /// Sets the timers of delivery again, after a machine has come back.
  void reschedule();

private:
  class socket;
  /// As in TCP. `window` reports bytes that were read during a partition.
  enum class packet_kind : unsigned char { syn, syn_ack, data, window, probe, fin, reset };
  struct packet {
    packet_kind kind;
    std::size_t size;
    instant due;
  };

  struct side {
    side(worker& clock, std::size_t host) : machine{host}, delivery{clock}, write_delay{clock} {}

    std::size_t machine;
    bool attached = false;  ///< It has been given a stream.
    std::errc failure{};    ///< Once it is closed or reset.
    bool forgotten = false; ///< Its machine has lost power.

    // What it sends.
    std::deque<packet> packets;
    callback_timer delivery;
    bool finished = false;        ///< It has sent its last byte.
    bool severed = false;         ///< Whatever it sends from now on is lost.
    std::vector<std::byte> bytes; ///< First those read, then those that arrived, then the rest.
    std::size_t read = 0;         ///< How many of `bytes` the peer has read.
    std::size_t arrived = 0;      ///< How many of `bytes` have arrived, read or not.
    std::size_t ever_read = 0;    ///< The window grows with this.
    std::size_t unannounced = 0;  ///< Bytes that were read, but a partition hides that.
    bool finish_arrived = false;

    // What its node waits for.
    tcp::completion opening;
    tcp::completion reading;
    std::span<std::byte> into;
    tcp::completion writing;
    std::span<const std::byte> from;
    std::size_t written = 0; ///< If not 0, `writing` waits only for `write_delay`.
    callback_timer write_delay;
  };

  side& opposite(const side& own) noexcept { return sides_[&own == sides_.data() ? 1 : 0]; }
  [[nodiscard]] std::size_t room(const side& own) const noexcept;
  /// Sends `data` without checking for room.
  void put(side& own, std::span<const std::byte> data);
  void go_on_reading(side& own);
  void go_on_writing(side& own);
  void finish(side& own);
  void close(side& own);
  static void fail(side& own, std::errc why);

  void send(side& own, packet_kind kind, std::size_t size = 0);
  void set_delivery(side& own);
  void deliver(side& sender);
  void receive(side& own, const packet& arrival);
  void on_syn();
  /// Loses any number of the last bytes on their way. Returns whether it lost some.
  bool lose_suffix(side& own);
  void send_reset(side& own);

  std::shared_ptr<fabric> net_;
  std::string address_;
  std::size_t first_window_;
  std::array<side, 2> sides_;
};

} // namespace colloquy::detail::simulated
