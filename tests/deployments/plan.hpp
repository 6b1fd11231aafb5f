#pragma once

// What a seed makes of a protocol: who plays what where, under which limits, and what they do wrong
// on purpose.

#include "subject.hpp"

#include <optional>
#include <random>

namespace deployments {

/// Roles that are named in one call.
struct role_group {
  std::vector<std::size_t> roles;
  std::size_t node = 0;
};

/// How a role group takes part in the sessions of one schema.
struct part {
  cq::options limits;
  bool impatient = false;  ///< Its timeout or deadline may well pass.
  std::size_t at_once = 0; ///< The `max_sessions` of `serve`; 0 for a loop of `accept`.
};

struct call {
  duration after{};
  std::optional<duration> given_up_after; ///< `connect` is raced against this.
};

/// The sessions of one schema.
struct trade {
  std::size_t caller = 0; ///< A role group.
  std::vector<call> calls;
  std::vector<part> parts; ///< By role group.
  bool unruly = false;     ///< Its roles may cancel, or drop their endpoints.
};

struct site {
  std::string name;
  cq::tcp::config settings;
  duration starts_after{};
  std::optional<duration> drains_after;
  bool stops = false; ///< At that time it also fires the stop token of its sessions.
};

class plan {
public:
  static constexpr duration least_peer_timeout = 640ms;
  static constexpr duration most_peer_timeout = 960ms;
  static constexpr duration setup_timeout = 1500ms;
  /// Partitions and freezes that together last no longer must harm nothing.
  static constexpr duration harmless_pause = 400ms;

  plan(const subject& played, std::uint64_t seed) : protocol{played}, tried{seed}, random_{seed} {
    cast_roles();
    configure();
    for (std::size_t left = 1 + below(subject::names.size()); left > 0; --left) {
      trades.push_back(any_trade());
    }
    allowed.longest_delay = one_in(8) ? 0ms : 1ms;
    allowed.longest_gap = std::size_t{32} << below(6);
    allowed.restarts = !one_in(8);
    if (one_in(6)) {
      allowed.resets = allowed.crashes = false;
      allowed.most_incidents = 1 + below(3);
      allowed.longest_outage = harmless_pause / static_cast<int>(allowed.most_incidents);
    }
    if (one_in(16)) {
      tried = {seed, static_cast<cq::testing::fault>(1 + below(5)), below(40)};
    }
    // Sessions that take their nodes in different orders would each wait for the other's place.
    if (trades.size() == 1 && role_groups.size() == sites.size() && one_in(3)) {
      sites[below(sites.size())].settings.limits.half_joined_sessions = 1 + below(2);
    }
    if (one_in(10)) {
      site& leaving = sites[below(sites.size())];
      leaving.drains_after = any_time(25ms);
      leaving.stops = one_in(2);
    } else {
      ends_with_probe = played.spanning && allowed.restarts && one_in(4);
    }
  }

  [[nodiscard]] std::size_t node_of(std::size_t role) const {
    return std::ranges::find_if(
               role_groups,
               [&](const role_group& each) { return std::ranges::count(each.roles, role) != 0; })
        ->node;
  }

  const subject& protocol;
  cq::testing::trial tried;
  cq::testing::hazards allowed;
  std::vector<role_group> role_groups;
  std::vector<site> sites;
  std::vector<trade> trades;
  /// One more session of the first trade follows, when every outage is long over.
  bool ends_with_probe = false;

private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  bool one_in(std::size_t count) { return below(count) == 0; }
  duration any_time(duration most) {
    return duration{below(static_cast<std::size_t>(most.count()))};
  }

  void cast_roles() {
    for (std::size_t role = 0; role < protocol.roles; ++role) {
      if (role >= 2 && one_in(5)) {
        role_groups[below(role_groups.size())].roles.push_back(role);
      } else if (role >= 2 && one_in(8)) {
        role_groups.push_back({{role}, below(sites.size())}); // A node that dials itself.
      } else {
        role_groups.push_back({{role}, sites.size()});
        sites.emplace_back().name = "node" + std::to_string(sites.size());
      }
    }
  }

  void configure() {
    cq::tcp::config shared;
    const bool port_per_role = one_in(2);
    for (std::size_t role = 0; role < protocol.roles; ++role) {
      shared.roles[std::string{protocol.view.roles[role]}].address =
          sites[node_of(role)].name + ":" + std::to_string(7000 + (port_per_role ? role : 0));
    }
    shared.setup_timeout = std::chrono::ceil<std::chrono::microseconds>(setup_timeout);
    shared.handshake_timeout = 500ms;
    shared.linger = 600ms;
    const bool staggered = one_in(3);
    for (site& each : sites) {
      each.settings = shared;
      each.settings.peer_timeout = std::chrono::floor<std::chrono::milliseconds>(
          least_peer_timeout + any_time(most_peer_timeout - least_peer_timeout));
      if (one_in(2)) {
        each.settings.limits.channel_buffer = std::size_t{1024} << below(4);
      }
      each.starts_after = staggered ? any_time(one_in(2) ? 100ms : 3ms) : 0ms;
    }
  }

  trade any_trade() {
    trade made{below(role_groups.size()), {}, {}, one_in(5)};
    // Two parties may start early, but only after their first session.
    const std::size_t most_calls = role_groups.size() == 2 ? 8 : 3;
    for (std::size_t left = protocol.spanning ? 1 + below(most_calls) : 1; left > 0; --left) {
      call& added = made.calls.emplace_back();
      added.after = one_in(2) ? 0ms : any_time(20ms);
      if (one_in(24)) {
        added.given_up_after = any_time(15ms);
      }
    }
    const bool any_impatient = one_in(8);
    for (std::size_t left = role_groups.size(); left > 0; --left) {
      part& added = made.parts.emplace_back();
      added.at_once = one_in(4) ? 100 : below(4);
      if (one_in(2)) {
        added.limits.capacity(1 + below(4));
      }
      added.impatient = any_impatient && one_in(2);
      if (added.impatient) {
        one_in(2) ? added.limits.timeout(any_time(8ms)) : added.limits.deadline(any_time(20ms));
      }
    }
    return made;
  }

  std::mt19937_64 random_;
};

} // namespace deployments
