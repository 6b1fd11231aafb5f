// Bounds how many messages a channel can have queued, so that its ring need be no longer.
//
// The search starts at each message on the channel and follows every path of the protocol from
// there. It keeps the set of roles that *know* that the message was received: its receiver, whoever
// hears from that role afterwards, and so on. Once the sender knows, the message is out of the
// channel before the sender sends another. The bound is the most messages that it sends on the
// channel until then, counting the first. The search gives up if the bound or the number of steps
// grows large.

#include "occupancy.hpp"

#include <algorithm>
#include <cstdint>
#include <set>
#include <tuple>
#include <vector>

namespace colloquy::detail {

std::size_t most_queued(const protocol_view& protocol, std::size_t from, std::size_t to) {
  constexpr std::size_t max_roles = 64;
  constexpr std::size_t max_bound = 64;
  constexpr std::size_t max_steps = 5000;
  if (protocol.hops.empty() || protocol.roles.size() > max_roles) {
    return none;
  }
  const auto bit = [](std::size_t role) { return std::uint64_t{1} << role; };
  using trail =
      std::tuple<std::size_t, std::uint64_t, std::size_t>; // node, roles that know, messages sent
  std::vector<trail> pending;
  for (const hop& each : protocol.hops) {
    if (each.from == from && each.to == to) {
      pending.emplace_back(each.target, bit(to), 1);
    }
  }
  std::set<trail> seen;
  std::size_t most = 1;
  while (!pending.empty()) {
    const auto [node, knowing, sent] = pending.back();
    pending.pop_back();
    if ((knowing & bit(from)) != 0 || !seen.emplace(node, knowing, sent).second) {
      continue;
    }
    most = std::max(most, sent);
    if (most > max_bound || seen.size() > max_steps) {
      return none;
    }
    for (const hop& next : std::ranges::equal_range(protocol.hops, node, {}, &hop::source)) {
      pending.emplace_back(next.target,
                           (knowing & bit(next.from)) != 0 ? knowing | bit(next.to) : knowing,
                           next.from == from && next.to == to ? sent + 1 : sent);
    }
  }
  return most;
}

} // namespace colloquy::detail
