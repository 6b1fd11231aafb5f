#include "fabric.hpp"
#include "tcp_connection.hpp"

#include <algorithm>

namespace colloquy::detail::simulated {

fabric::fabric(worker& clock, std::uint64_t seed, duration longest_delay)
    : random{seed}, clock_{clock}, usual_delay_{longest_delay / (1 << random.below(4))},
      whole_in_eight_{2 * (1 + random.below(4))} {}

std::size_t fabric::add_machine(std::string name) {
  machines_.push_back({std::move(name)});
  return machines_.size() - 1;
}

bool fabric::bind(const std::string& address, std::size_t machine, tcp::reception arrivals) {
  binding& bound = addresses_[address];
  if (bound.arrivals) {
    return false;
  }
  bound = {machine, std::move(arrivals)};
  return true;
}

std::size_t fabric::machine_at(const std::string& address) const {
  const auto found = addresses_.find(address);
  return found != addresses_.end() ? found->second.machine : none;
}

const tcp::reception* fabric::reception_at(const std::string& address, std::size_t machine) const {
  const auto found = addresses_.find(address);
  return found != addresses_.end() && found->second.machine == machine && found->second.arrivals
             ? &*found->second.arrivals
             : nullptr;
}

std::vector<std::shared_ptr<tcp_connection>> fabric::connections() const {
  std::vector<std::shared_ptr<tcp_connection>> all;
  all.reserve(connections_.size());
  for (tcp_connection* const each : connections_) {
    all.push_back(each->shared_from_this());
  }
  return all;
}

bool fabric::reset(std::size_t one, std::size_t other) {
  bool any = false;
  for (const std::shared_ptr<tcp_connection>& each : connections()) {
    any = (each->joins(one, other) && each->reset()) || any;
  }
  return any;
}

void fabric::block(std::size_t from, std::size_t to, instant until) {
  instant& known = blocked_until_[{from, to}];
  known = std::max(known, until);
}

void fabric::cut_off(std::size_t machine, bool silent) {
  machines_[machine].silent = silent;
  for (auto& [address, bound] : addresses_) {
    if (bound.machine == machine) {
      bound.arrivals.reset();
    }
  }
  for (const std::shared_ptr<tcp_connection>& each : connections()) {
    each->cut_off(machine, silent);
  }
}

void fabric::revive(std::size_t machine) {
  machines_[machine].silent = false;
  for (tcp_connection* const each : connections_) {
    each->reschedule();
  }
}

instant fabric::open_from(std::size_t from, std::size_t to) const {
  if (to != none && machines_[to].silent) {
    return end_of_time;
  }
  const auto found = blocked_until_.find({from, to});
  return found != blocked_until_.end() ? found->second : instant{};
}

duration fabric::any_delay() { return random.one_in(3) ? duration{} : random.up_to(usual_delay_); }

// The share is a part of `size`, and no fixed amount, so the number of cuts in a message grows only
// with the logarithm of its size. Some shares are a few bytes, so that cuts fall inside the headers
// of frames.
std::size_t fabric::any_share(std::size_t size) {
  if (random.below(8) < whole_in_eight_) {
    return size;
  }
  return random.one_in(2) ? random.of_any_scale(size) : 1 + random.below(size);
}

} // namespace colloquy::detail::simulated
