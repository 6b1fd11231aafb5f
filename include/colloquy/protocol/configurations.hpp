#pragma once

// The state space that k-MC judges (kmc.hpp). A *configuration* is a state of the whole system:
// each role's state, and the labels in each channel. A channel has room for k messages, the
// *bound*, so the configurations are finitely many. They are found breadth first from the start,
// and kept as rows of numbers with a hash table over them.
//
// The full search tries every step of every role in every configuration. The reduced search moves
// only one role, which is enough if every state talks to one peer: a role that can move then stays
// able to, with the same options, whatever the others do. A receive goes first, which keeps the
// channels short. Senders move in turn, and the turn is part of the configuration, so no role is
// put off for ever.
//
// A role that may crash has one more state, its last, and can go there instead of making any send.
// To the others a crash anywhere else looks the same as one at its next send.
//
// The search and the checks on it are templates, so that a program without a `system` or a
// `replace` does not compile them.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

/// `machines`, in which each role whose crash another can find has a way to crash.
template <class Machine>
constexpr plain_vector<Machine> with_ways_to_crash(plain_span<Machine> machines) {
  plain_vector<Machine> all{machines.begin(), machines.end()};
  for (const Machine& finder : machines) {
    for (const transition& found : finder.transitions) {
      const Machine& alive = machines[found.act.peer];
      Machine& crashable = all[found.act.peer];
      if (!found.act.crash || crashable.states() > alive.states()) {
        continue;
      }
      crashable = Machine{};
      for (std::size_t state = 0; state < alive.states(); ++state) {
        const plain_span<transition> steps = alive.from(state);
        for (const transition& step : steps) {
          crashable.transitions.push_back(step);
        }
        if (!steps.empty() && steps[0].act.way == direction::send && !steps[0].act.implicit) {
          crashable.transitions.push_back(
              {{direction::send, steps[0].act.peer, found.act.label, false, true}, alive.states()});
        }
        crashable.end_state();
      }
      crashable.end_state();
    }
  }
  return all;
}

/// Some roles that talk only among themselves, and their channels. A *member* is an index into
/// `roles`.
template <class Machine> struct network {
  struct channel {
    std::size_t from, to;
    constexpr bool operator==(const channel&) const = default;
  };

  plain_span<Machine> machines; ///< Of all roles, by role.
  plain_vector<std::size_t> roles;
  plain_vector<channel> channels;
  plain_vector<plain_vector<std::size_t>>
      channel_of;                      ///< By index into `roles`, then by transition.
  bool directed = true;                ///< Whether every state talks to one peer.
  plain_vector<std::size_t> crashable; ///< The members that can crash.

  constexpr network() = default;
  /// `first` and all the roles that it is connected to.
  constexpr network(plain_span<Machine> all, std::size_t first) : machines{all}, roles{first} {
    for (std::size_t i = 0; i < roles.size(); ++i) {
      const std::size_t role = roles[i];
      channel_of.emplace_back();
      for (const transition& step : all[role].transitions) {
        const bool sends = step.act.way == direction::send;
        channel_of[i].push_back(
            intern(channels, sends ? channel{role, step.act.peer} : channel{step.act.peer, role}));
        intern(roles, step.act.peer);
        if (sends && step.act.crash) {
          intern(crashable, i);
        }
      }
      for (std::size_t state = 0; state < all[role].states(); ++state) {
        for (const transition& step : all[role].from(state)) {
          directed = directed && step.act.peer == all[role].from(state)[0].act.peer;
        }
      }
      for (std::size_t other = 0; other < all.size(); ++other) {
        for (const transition& step : all[other].transitions) {
          if (step.act.peer == role) {
            intern(roles, other);
            break;
          }
        }
      }
    }
  }

  [[nodiscard]] constexpr const Machine& machine(std::size_t member) const {
    return machines[roles[member]];
  }
};

/// One role's step from one configuration to another.
struct kmc_edge {
  std::uint32_t source, target;
  std::uint32_t member;     ///< An index into the network's roles.
  std::uint32_t transition; ///< An index into that role's transitions.
};

/// All the configurations that a network can reach, and the steps between them. They are numbered
/// in the order in which they were found, and `at` is always such a number.
template <class Network> class configurations {
public:
  using cell = std::uint16_t;
  /// States and labels must be numbered below this.
  static constexpr std::size_t max_number = UINT16_MAX;

  /// Explores breadth first, until there are more than `limit` configurations.
  constexpr configurations(const Network& net, std::size_t bound, bool reduced, std::size_t limit)
      : net_{net}, bound_{bound}, members_{net.roles.size()},
        width_{1 + members_ + (net.channels.size() * bound)}, next_(width_, 0), table_(64, 0) {
    constexpr std::size_t cells_per_configuration = 64;
    limit = width_ > cells_per_configuration ? limit * cells_per_configuration / width_ : limit;
    add({0, 0, 0, 0});
    for (std::size_t at = 0; at < size() && complete_; ++at) {
      first_edge.push_back(edges.size());
      reduced ? move_one(at) : move_all(at);
      complete_ = size() <= limit && edges.size() <= 8 * limit;
    }
    first_edge.push_back(edges.size());
  }

  [[nodiscard]] constexpr bool complete() const { return complete_; }
  [[nodiscard]] constexpr std::size_t size() const { return reached_by.size(); }

  [[nodiscard]] constexpr std::size_t state(std::size_t at, std::size_t member) const {
    return row(at)[1 + member];
  }
  /// The label at the front of a channel, or `none`.
  [[nodiscard]] constexpr std::size_t front(std::size_t at, std::size_t channel) const {
    return std::size_t{row(at)[queue(channel)]} - 1;
  }
  /// How many messages are in a channel.
  [[nodiscard]] constexpr std::size_t length(std::size_t at, std::size_t channel) const {
    const cell* const messages = row(at) + queue(channel);
    std::size_t count = 0;
    while (count < bound_ && messages[count] != 0) {
      ++count;
    }
    return count;
  }

  /// Whether the member's transition `index` can happen: there is room to send, or the message is
  /// at the front of its channel.
  [[nodiscard]] constexpr bool enabled(std::size_t at, std::size_t member,
                                       std::size_t index) const {
    const action& act = net_.machine(member).transitions[index].act;
    const cell* const messages = row(at) + queue(net_.channel_of[member][index]);
    if (act.way == direction::send) {
      return messages[bound_ - 1] == 0;
    }
    return act.crash ? messages[0] == 0 && has_crashed(row(at), act.peer)
                     : messages[0] == act.label + 1;
  }

  plain_vector<kmc_edge> edges;         ///< Grouped by source.
  plain_vector<std::size_t> first_edge; ///< For each configuration, and the end.
  plain_vector<kmc_edge> reached_by;    ///< The last step of a shortest run to each.

private:
  // A configuration is a row of cells: the turn, each role's state, then each channel's labels plus
  // one.
  [[nodiscard]] constexpr const cell* row(std::size_t at) const {
    return cells_.data() + (at * width_);
  }
  [[nodiscard]] constexpr std::size_t queue(std::size_t channel) const {
    return 1 + members_ + (channel * bound_);
  }

  [[nodiscard]] constexpr bool has_crashed(const cell* in, std::size_t role) const {
    for (const std::size_t member : net_.crashable) {
      if (net_.roles[member] == role) {
        return in[1 + member] + 1U == net_.machine(member).states();
      }
    }
    return false;
  }

  /// Empties the channels to the roles that have crashed.
  constexpr void drop_messages(cell* in) const {
    for (std::size_t channel = 0; channel < net_.channels.size(); ++channel) {
      for (std::size_t i = 0; i < bound_ && has_crashed(in, net_.channels[channel].to); ++i) {
        in[queue(channel) + i] = 0;
      }
    }
  }

  constexpr void move_all(std::size_t at) {
    for (std::size_t member = 0; member < members_; ++member) {
      move(at, member, 0);
    }
  }

  constexpr void move_one(std::size_t at) {
    const std::size_t turn = row(at)[0];
    for (const direction way : {direction::receive, direction::send}) {
      for (std::size_t i = 0; i < members_; ++i) {
        const std::size_t member = (turn + i) % members_;
        const plain_span<transition> steps = net_.machine(member).from(state(at, member));
        if (!steps.empty() && steps[0].act.way == way &&
            move(at, member, way == direction::send ? (member + 1) % members_ : turn)) {
          return;
        }
      }
    }
  }

  /// Adds an edge for each enabled transition of one role. Returns whether there was any.
  constexpr bool move(std::size_t at, std::size_t member, std::size_t turn) {
    const automaton& machine = net_.machine(member);
    const std::size_t before = edges.size();
    const std::size_t last = machine.starts[state(at, member) + 1];
    for (std::size_t index = machine.starts[state(at, member)]; index < last; ++index) {
      if (!enabled(at, member, index)) {
        continue;
      }
      const transition& step = machine.transitions[index];
      cell* const next = next_.data();
      const cell* const from = row(at);
      for (std::size_t i = 0; i < width_; ++i) {
        next[i] = from[i];
      }
      next[0] = static_cast<cell>(turn);
      next[1 + member] = static_cast<cell>(step.target);
      cell* message = next + queue(net_.channel_of[member][index]);
      if (step.act.way == direction::send && !step.act.crash) {
        while (*message != 0) {
          ++message;
        }
        *message = static_cast<cell>(step.act.label + 1);
      } else if (!step.act.crash) {
        for (std::size_t i = 0; i < bound_; ++i) {
          message[i] = i + 1 < bound_ ? message[i + 1] : cell{0};
        }
      }
      if (!net_.crashable.empty()) {
        drop_messages(next);
      }
      kmc_edge fired{static_cast<std::uint32_t>(at), 0, static_cast<std::uint32_t>(member),
                     static_cast<std::uint32_t>(index)};
      fired.target = add(fired);
      edges.push_back(fired);
    }
    return edges.size() > before;
  }

  /// The entry of the hash table for `wanted`: its configuration's number plus one, or 0 if it is
  /// new.
  constexpr std::uint32_t& place_of(const cell* wanted) {
    std::uint64_t hash = 0;
    for (std::size_t i = 0; i < width_; ++i) {
      hash = (hash + wanted[i]) * 0x9e3779b97f4a7c15;
    }
    for (std::size_t place = hash >> 32U;; ++place) {
      std::uint32_t& entry = table_[place & (table_.size() - 1)];
      if (entry == 0) {
        return entry;
      }
      const cell* const known = row(entry - 1);
      std::size_t same = 0;
      while (same < width_ && known[same] == wanted[same]) {
        ++same;
      }
      if (same == width_) {
        return entry;
      }
    }
  }

  /// The number of the configuration in `next_`, which is added if it is new.
  constexpr std::uint32_t add(const kmc_edge& by) {
    if (2 * size() > table_.size()) {
      table_ = plain_vector<std::uint32_t>(4 * table_.size(), 0);
      for (std::uint32_t at = 0; at < size(); ++at) {
        place_of(row(at)) = at + 1;
      }
    }
    std::uint32_t& entry = place_of(next_.data());
    if (entry == 0) {
      for (const cell each : next_) {
        cells_.push_back(each);
      }
      reached_by.push_back(by);
      entry = static_cast<std::uint32_t>(size());
    }
    return entry - 1;
  }

  const Network& net_;
  std::size_t bound_;
  std::size_t members_;
  std::size_t width_;
  plain_vector<cell> cells_;
  plain_vector<cell> next_;
  plain_vector<std::uint32_t> table_;
  bool complete_ = true;
};

} // namespace colloquy::detail
