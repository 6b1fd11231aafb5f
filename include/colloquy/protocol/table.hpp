#pragma once

// A checked protocol as constant arrays. The states of all the roles are numbered in one sequence,
// in which `first_states` says where each role's begin; `starts` says where each state's moves
// begin in `moves`. A `protocol_view` points into those arrays, and has no template parameter.

#include <colloquy/protocol/automaton.hpp>
#include <colloquy/protocol/compile.hpp>
#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>

#include <array>
#include <cstddef>
#include <string_view>

namespace colloquy::detail {

/// One role's end of one channel.
struct lane {
  std::size_t role = none;
  std::size_t peer = none;
  direction way = direction::send;

  constexpr bool operator==(const lane&) const = default;
};

/// A transition, with the lane on which it happens if it is a message.
struct move : transition {
  std::size_t lane = none;
};

/// One role's automaton, in storage that outlives compilation.
struct machine_view {
  const std::size_t* starts = nullptr;
  const move* moves = nullptr;
  std::size_t states = 0;

  [[nodiscard]] constexpr plain_span<move> from(std::size_t state) const {
    return {moves + starts[state], starts[state + 1] - starts[state]};
  }
  [[nodiscard]] constexpr plain_span<move> all() const {
    return {moves + starts[0], starts[states] - starts[0]};
  }
};

/// All that is known of a checked protocol, during compilation and at run time alike.
struct protocol_view {
  plain_span<std::string_view> roles;
  plain_span<std::string_view> labels; ///< Without the announcements.
  plain_span<lane> lanes;              ///< Grouped by role, in the order of the roles.
  const std::size_t* first_states = nullptr;
  const std::size_t* starts = nullptr;
  const move* moves = nullptr;
  std::size_t bound = 1; ///< The least capacity at which no channel can cause a deadlock.
  plain_span<hop> hops{};
  /// By role, the label that stands for its crash, or `none` if it is reliable. Empty if all are.
  plain_span<std::size_t> marks{};
  /// A session has a port for each role, numbered as the roles are, and then one for each strand.
  std::size_t ports = 0;
  const std::size_t* first_strands = nullptr; ///< By role, how many strands the earlier ones have.

  [[nodiscard]] constexpr bool has_strands() const { return ports != roles.size(); }
  [[nodiscard]] constexpr std::size_t strands_of(std::size_t role) const {
    return first_strands[role + 1] - first_strands[role];
  }
  /// `strand` is 0 for the role's own port, or up to `strands_of(role)`.
  [[nodiscard]] constexpr std::size_t port_number(std::size_t role, std::size_t strand) const {
    return strand == 0 ? role : roles.size() + first_strands[role] + strand - 1;
  }
  [[nodiscard]] constexpr std::size_t role_at(std::size_t port) const {
    if (port < roles.size()) {
      return port;
    }
    std::size_t role = 0;
    while (roles.size() + first_strands[role + 1] <= port) {
      ++role;
    }
    return role;
  }

  [[nodiscard]] constexpr bool may_crash(std::size_t role) const {
    return role < marks.size() && marks[role] != none;
  }

  [[nodiscard]] constexpr machine_view machine(std::size_t role) const {
    return {starts + first_states[role], moves, first_states[role + 1] - first_states[role]};
  }
};

struct table_size {
  std::size_t roles = 0;
  std::size_t states = 0;
  std::size_t moves = 0;
  std::size_t lanes = 0;
  std::size_t hops = 0;

  [[nodiscard]] constexpr bool fits(const table_size& room) const {
    return states <= room.states && moves <= room.moves && lanes <= room.lanes && hops <= room.hops;
  }
};

/// The automata of a protocol in arrays, which a constant can keep. If they need more than `Room`,
/// only `size` is filled in.
template <table_size Room> struct table {
  table_size size{};
  bool refused = false;
  std::size_t bound = 1;
  std::array<std::size_t, Room.roles + 1> first_states{};
  std::array<std::size_t, Room.roles + 1> first_strands{};
  std::array<std::size_t, Room.states + 1> starts{};
  std::array<move, Room.moves + 1> moves{};
  std::array<lane, Room.lanes + 1> lanes{};
  std::array<hop, Room.hops + 1> hops{};

  constexpr explicit table(const compiled& source)
      : refused{static_cast<bool>(source.problem)}, bound{source.bound} {
    for (const automaton& machine : source.machines) {
      add(machine);
    }
    size.hops = source.hops.size();
    for (std::size_t i = 0; i < size.hops && i < Room.hops; ++i) {
      hops[i] = source.hops[i];
    }
  }

  template <table_size Other>
  constexpr explicit table(const table<Other>& larger) : size{Room}, bound{larger.bound} {
    const auto fill = [](auto& to, const auto& from) {
      auto* const out = to.data();
      const auto* const in = from.data();
      for (std::size_t i = 0, count = to.size(); i < count; ++i) {
        out[i] = in[i];
      }
    };
    fill(first_states, larger.first_states);
    fill(first_strands, larger.first_strands);
    fill(starts, larger.starts);
    fill(moves, larger.moves);
    fill(lanes, larger.lanes);
    fill(hops, larger.hops);
  }

  [[nodiscard]] constexpr protocol_view view(plain_span<std::string_view> roles,
                                             plain_span<std::string_view> labels,
                                             plain_span<std::size_t> marks = {}) const {
    return {roles,
            labels,
            {lanes.data(), size.lanes},
            first_states.data(),
            starts.data(),
            moves.data(),
            bound,
            {hops.data(), size.hops},
            marks,
            roles.size() + first_strands[size.roles],
            first_strands.data()};
  }

private:
  constexpr void add(const automaton& machine) {
    const table_size before = size;
    plain_vector<lane> own;
    plain_vector<std::size_t> lane_at(2 * Room.roles, none); // by peer, then direction
    plain_vector<std::size_t> lane_of;
    lane_of.reserve(machine.transitions.size());
    std::size_t strands = 0;
    for (const transition& step : machine.transitions) {
      const action& act = step.act;
      strands = act.strand > strands ? act.strand : strands;
      if (!act.is_message()) {
        lane_of.push_back(none);
        continue;
      }
      std::size_t& number = lane_at[(2 * act.peer) + (act.way == direction::send ? 0 : 1)];
      if (number == none) {
        number = before.lanes + own.size();
        own.push_back({before.roles, act.peer, act.way});
      }
      lane_of.push_back(number);
    }
    size = {before.roles + 1, before.states + machine.states(),
            before.moves + machine.transitions.size(), before.lanes + own.size()};
    if (!size.fits(Room)) {
      return;
    }
    first_states[size.roles] = size.states;
    first_strands[size.roles] = first_strands[before.roles] + strands;
    for (std::size_t i = 0; i <= machine.states(); ++i) {
      starts[before.states + i] = before.moves + machine.starts[i];
    }
    for (std::size_t i = 0; i < lane_of.size(); ++i) {
      moves[before.moves + i] = {machine.transitions[i], lane_of[i]};
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
      lanes[before.lanes + i] = own[i];
    }
  }
};

/// Keeps what `Source::compile()` returns. A constant cannot keep a vector, and the sizes of the
/// arrays are not known beforehand; so this guesses, and compiles twice only if the guess was
/// short.
template <class Source> class tabulated {
  static constexpr std::size_t guess = (3 * Source::messages) + Source::role_names.size() + 8;
  static constexpr table_size room{Source::role_names.size(), guess, guess, guess, guess / 2};
  static constexpr table<room> trial{Source::compile()};

  static constexpr auto exact = [] {
    if constexpr (trial.size.fits(room)) {
      return table<trial.size>{trial};
    } else {
      return table<trial.size>{Source::compile()};
    }
  }();

public:
  static constexpr bool refused = trial.refused;
  static constexpr protocol_view view =
      exact.view(Source::role_names, Source::label_names, Source::marks);
};

} // namespace colloquy::detail
