#pragma once

// Finds the configurations from which a role can never move again, or a message never be received:
// for example, where A and B each wait for the other, or where A has sent X and B has ended.
//
// Each configuration gets a set of the *events* that can still happen from it. An event is a move
// by one role, or a receive from one channel. A set starts with the events of the configuration's
// own edges, and is passed backwards along the edges until no set grows. A role that has not ended,
// or a channel that is not empty, is stuck wherever its event is not in the set.

#include <colloquy/protocol/configurations.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

enum class violation_kind : unsigned char {
  no_violation,
  no_room,      ///< Not k-exhaustive: a sender waits for ever on a full channel.
  no_progress,  ///< A receiver waits for ever.
  not_received, ///< A message stays in its channel for ever.
  bound_steers, ///< A full channel decides which of its sends a role can make.
  race,         ///< The order of arrival, at some bound, decides which message a role receives.
};

/// What is wrong, and where.
struct kmc_violation {
  violation_kind kind = violation_kind::no_violation;
  std::size_t at = none;      ///< The configuration.
  std::size_t subject = none; ///< The member, or for `not_received` the channel.
};

/// Works out the sets as it is constructed. Configurations are numbered breadth first, so the first
/// one that is stuck is the nearest to the start.
template <class Network> class liveness {
public:
  constexpr liveness(const Network& net, const configurations<Network>& space)
      : net_{net}, space_{space}, words_{((net.roles.size() + net.channels.size()) / 64) + 1},
        possible_(space.size() * words_, 0) {
    plain_vector<std::size_t> first_into(space.size(), none);
    plain_vector<std::size_t> next_into(space.edges.size(), none);
    for (std::size_t e = 0; e < space.edges.size(); ++e) {
      const kmc_edge& step = space.edges[e];
      const action& act = net.machine(step.member).transitions[step.transition].act;
      if (act.crash && act.way == direction::send) {
        continue; // A crash need never happen, so it does not count as a way on.
      }
      next_into[e] = first_into[step.target];
      first_into[step.target] = e;
      allow(step.source, step.member);
      if (act.way == direction::receive) {
        allow(step.source, net.roles.size() + net.channel_of[step.member][step.transition]);
      }
    }
    // What can happen after a configuration can happen after those that lead to it.
    plain_vector<std::size_t> changed(space.size(), 0);
    for (std::size_t at = 0; at < space.size(); ++at) {
      changed[at] = at;
    }
    while (!changed.empty()) {
      const std::size_t at = changed.back();
      changed.pop_back();
      for (std::size_t e = first_into[at]; e != none; e = next_into[e]) {
        if (inherit(space.edges[e].source, at)) {
          changed.push_back(space.edges[e].source);
        }
      }
    }
  }

  /// The nearest configuration with a sender that is stuck.
  [[nodiscard]] constexpr kmc_violation blocked_sender() const {
    for (std::size_t at = 0; at < space_.size(); ++at) {
      if (const std::size_t member = stuck(at, direction::send); member != none) {
        return {violation_kind::no_room, at, member};
      }
    }
    return {};
  }

  /// The nearest configuration with a receiver or a message that is stuck.
  [[nodiscard]] constexpr kmc_violation unsafe() const {
    for (std::size_t at = 0; at < space_.size(); ++at) {
      if (const std::size_t member = stuck(at, direction::receive); member != none) {
        return {violation_kind::no_progress, at, member};
      }
      for (std::size_t channel = 0; channel < net_.channels.size(); ++channel) {
        if (space_.front(at, channel) != none && !can(at, net_.roles.size() + channel)) {
          return {violation_kind::not_received, at, channel};
        }
      }
    }
    return {};
  }

private:
  // The events of the members are numbered first, and then those of the channels.
  constexpr void allow(std::size_t at, std::size_t event) {
    possible_[(at * words_) + (event / 64)] |= std::uint64_t{1} << (event % 64);
  }
  [[nodiscard]] constexpr bool can(std::size_t at, std::size_t event) const {
    return ((possible_[(at * words_) + (event / 64)] >> (event % 64)) & 1U) != 0;
  }

  constexpr bool inherit(std::size_t earlier, std::size_t later) {
    std::uint64_t* const to = possible_.data() + (earlier * words_);
    const std::uint64_t* const from = possible_.data() + (later * words_);
    bool grew = false;
    for (std::size_t i = 0; i < words_; ++i) {
      grew = grew || (from[i] & ~to[i]) != 0;
      to[i] |= from[i];
    }
    return grew;
  }

  [[nodiscard]] constexpr std::size_t stuck(std::size_t at, direction way) const {
    for (std::size_t member = 0; member < net_.roles.size(); ++member) {
      if (!can(at, member)) {
        const plain_span<transition> steps = net_.machine(member).from(space_.state(at, member));
        if (!steps.empty() && steps[0].act.way == way) {
          return member;
        }
      }
    }
    return none;
  }

  const Network& net_;
  const configurations<Network>& space_;
  std::size_t words_;
  plain_vector<std::uint64_t>
      possible_; ///< For each configuration, `words_` words with a bit for each event.
};

} // namespace colloquy::detail
