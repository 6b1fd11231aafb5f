#pragma once

// A random protocol, with all that a node needs to carry it.

#include <support/random_protocol.hpp>

#include <colloquy/cluster.hpp>

#include <algorithm>
#include <deque>
#include <string>
#include <vector>

namespace deployments {

namespace cq = colloquy;
using namespace cq::detail;
using namespace std::chrono_literals;

/// A number whose living objects are counted.
class Serial {
public:
  static inline int alive = 0;

  explicit Serial(std::size_t number = 0) noexcept : value{number} { ++alive; }
  Serial(const Serial& other) noexcept : value{other.value} { ++alive; }
  Serial& operator=(const Serial&) noexcept = default;
  ~Serial() { --alive; }

  std::size_t value;
};

} // namespace deployments

template <> struct colloquy::tcp::codec<deployments::Serial> {
  static std::uint64_t encode(const deployments::Serial& serial) { return serial.value; }
  static deployments::Serial decode(std::uint64_t value) { return deployments::Serial{value}; }
};

namespace deployments {

/// The payload of each label.
struct Parcel {
  std::uint32_t author = 0; ///< The sender's diary.
  Serial serial;
  std::string filler;
};

inline constexpr std::size_t own_labels = random_protocol::label_names.size();
using parcel_labels = with_announcements<type_list<Parcel, Parcel, Parcel>>::type;

template <class... Labels> std::vector<wire_label> all_travel(type_list<Labels...> /*labels*/) {
  return {wire_label_of<Labels, true>()...};
}

/// The protocol under one name. Nodes take two names for two protocols.
struct schema {
  schema(std::string_view name, const protocol_view& view)
      : kind{name, view, payload_types<parcel_labels>} {}

  session_kind kind;
  mesh layout{kind};
  manifest described{kind, all_travel(parcel_labels{})};
};

struct subject {
  static constexpr std::array<std::string_view, 3> names{"First", "Second", "Third"};

  explicit subject(std::uint64_t seed)
      : number{seed}, roles{2 + (seed % 5)}, spanning{seed / 5 % 4 != 0}, maker{seed} {
    for (const std::string_view name : names) {
      schemas.emplace_back(name, view);
    }
  }

  std::uint64_t number;
  std::size_t roles;
  /// If so, the messages that the roles received tell which of them shared a session.
  bool spanning;
  random_protocol maker;
  /// For each role and state, the fewest steps to an end; `none` if there is no way.
  std::vector<std::vector<std::size_t>> to_end;
  compiled source = next_that_can_end();
  table<table_size{6, 3000, 6000, 64, 3000}> tables{source};
  protocol_view view = tables.view(maker.written.roles, maker.written.labels);
  std::deque<schema> schemas;

private:
  static std::vector<std::size_t> distances(const automaton& machine) {
    std::vector<std::size_t> found(machine.states(), none);
    for (std::size_t round = 0; round < found.size(); ++round) {
      for (std::size_t state = 0; state < found.size(); ++state) {
        found[state] = machine.from(state).empty() ? 0 : found[state];
        for (const transition& each : machine.from(state)) {
          if (found[each.target] != none) {
            found[state] = std::min(found[state], found[each.target] + 1);
          }
        }
      }
    }
    return found;
  }

  compiled next_that_can_end() {
    for (;;) {
      compiled made = maker.next_accepted(roles, spanning);
      to_end.clear();
      for (const automaton& machine : made.machines) {
        to_end.push_back(distances(machine));
      }
      if (std::ranges::all_of(
              to_end, [](const auto& each) { return std::ranges::count(each, none) == 0; })) {
        return made;
      }
    }
  }
};

} // namespace deployments
