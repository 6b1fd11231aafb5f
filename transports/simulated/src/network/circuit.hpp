#pragma once

// One simulated TCP connection. Side 0 dials, and side 1 accepts. Each side sends the other a queue
// of packets, which arrive late but in order; a partition holds the queue up. Only a reset or a
// crash loses any, and then always the last ones.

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

class circuit : public std::enable_shared_from_this<circuit> {
public:
  /// The stream of side 0.
  static std::unique_ptr<tcp::byte_stream> dial(std::shared_ptr<fabric> net, std::size_t from,
                                                std::string address);
  circuit(std::shared_ptr<fabric> net, std::size_t from, std::string address);
  circuit(const circuit&) = delete;
  circuit& operator=(const circuit&) = delete;
  ~circuit() { net_->forget(*this); }

  // As the members of `fabric` say.

  [[nodiscard]] bool joins(std::size_t one, std::size_t other) const noexcept;
  /// Returns false if it is too early or too late for that.
  bool reset();
  void cut_off(std::size_t machine, bool silent);
  void look_again();

private:
  class socket;
  enum class signal : unsigned char { call, answer, data, room, probe, finish, reset };
  struct packet {
    signal kind;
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
    std::vector<std::byte> bytes; ///< Those that were read, those that arrived, and the rest.
    std::size_t read = 0;         ///< An index into them.
    std::size_t arrived = 0;      ///< The same.
    std::size_t ever_read = 0;    ///< The window grows with this.
    std::size_t unannounced = 0;  ///< Were read, but a partition keeps that from this side.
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
  /// Takes `data` without asking for room.
  void put(side& own, std::span<const std::byte> data);
  void go_on_reading(side& own);
  void go_on_writing(side& own);
  void finish(side& own);
  void close(side& own);
  static void fail(side& own, std::errc why);

  void send(side& own, signal kind, std::size_t size = 0);
  void set_delivery(side& own);
  void deliver(side& sender);
  void receive(side& own, const packet& arrival);
  void answer_call();
  /// Loses any number of the last bytes on their way. Returns whether it lost some.
  bool lose_suffix(side& own);
  void send_reset(side& own);

  std::shared_ptr<fabric> net_;
  std::string address_;
  std::size_t first_window_;
  std::array<side, 2> sides_;
};

} // namespace colloquy::detail::simulated
