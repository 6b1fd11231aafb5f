#pragma once

// The network between the simulated machines, which are numbered from 0. It stands for their
// kernels too, so its timers are the simulator's own, and go on while a process is frozen.

#include "seeded_random.hpp"

#include <colloquy/runtime/worker.hpp>
#include <colloquy/tcp/network.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace colloquy::detail::simulated {

class tcp_connection;

class fabric {
public:
  fabric(worker& clock, std::uint64_t seed, duration longest_delay);

  /// Returns its number.
  std::size_t add_machine(std::string name);
  [[nodiscard]] const std::string& name_of(std::size_t machine) const {
    return machines_[machine].name;
  }

  // Addresses.

  /// Returns false if something listens there already.
  [[nodiscard]] bool bind(const std::string& address, std::size_t machine, tcp::reception arrivals);
  void unbind(const std::string& address) { addresses_.at(address).arrivals.reset(); }
  /// The machine that listened there last; `none` if none has.
  [[nodiscard]] std::size_t machine_at(const std::string& address) const;
  /// Null unless `machine` listens there.
  [[nodiscard]] const tcp::reception* reception_at(const std::string& address,
                                                   std::size_t machine) const;

  // Incidents.

  /// Returns false if the two have no connection.
  bool reset(std::size_t one, std::size_t other);
  void block(std::size_t from, std::size_t to, instant until);
  /// Ends the listening and the connections of a machine. A `silent` one tells nobody, and answers
  /// nothing until `revive`.
  void cut_off(std::size_t machine, bool silent);
  void revive(std::size_t machine);

  // For connections.

  [[nodiscard]] worker& clock() const noexcept { return clock_; }
  /// The earliest time at which a packet can pass, as far as is known now.
  [[nodiscard]] instant open_from(std::size_t from, std::size_t to) const;
  /// A packet's delay. It is often zero, so that the network also races the jobs that are ready.
  [[nodiscard]] duration any_delay();
  /// How many of `size` bytes one read or write moves.
  [[nodiscard]] std::size_t any_share(std::size_t size);
  void add_connection(tcp_connection& added) { connections_.push_back(&added); }
  void remove_connection(tcp_connection& ended) noexcept { std::erase(connections_, &ended); }

  seeded_random random;
  /// A packet has left or arrived, on a connection between these machines. Either may be `none`.
  std::function<void(std::size_t, std::size_t)> on_event;
  std::function<void(std::size_t from, std::size_t to, std::span<const std::byte>)> on_read;

private:
  struct machine_state {
    std::string name;
    bool silent = false;
  };
  struct binding {
    std::size_t machine = none;
    std::optional<tcp::reception> arrivals;
  };

  /// All of them, in the order in which they were dialled. The result keeps them alive while an
  /// incident closes some.
  [[nodiscard]] std::vector<std::shared_ptr<tcp_connection>> connections() const;

  worker& clock_;
  duration usual_delay_;
  std::uint64_t whole_in_eight_; ///< Of eight reads or writes, how many are not cut short.
  std::vector<machine_state> machines_;
  std::map<std::string, binding> addresses_;
  std::map<std::pair<std::size_t, std::size_t>, instant> blocked_until_;
  std::vector<tcp_connection*> connections_;
};

} // namespace colloquy::detail::simulated
