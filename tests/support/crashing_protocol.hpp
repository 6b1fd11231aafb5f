#pragma once

#include <colloquy/protocol/compile.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <random>
#include <string_view>

/// Makes global protocols with roles that may crash, from a seed. A loop goes round on the label x,
/// and is left on any other and on its chooser's crash, so each run can be brought to an end.
class crashing_protocol {
public:
  static constexpr std::array<std::string_view, 5> role_names{"A", "B", "C", "D", "E"};
  static constexpr std::size_t messages = 3;
  static constexpr std::array<std::string_view, messages + role_names.size()> label_names{
      "x", "y", "z", "noA", "noB", "noC", "noD", "noE"};

  explicit crashing_protocol(std::uint64_t seed) : random_{seed} {}

  /// The next that is accepted. It has a marked role, and a reliable one if that is `needed`.
  colloquy::detail::compiled next_accepted(std::size_t roles, bool needed) {
    for (;;) {
      written = {{role_names.begin(), role_names.begin() + roles},
                 {label_names.begin(), label_names.end()},
                 {}};
      const std::size_t marked = below(roles);
      const std::size_t reliable = needed ? other_than(marked) : none;
      for (std::size_t role = 0; role < roles; ++role) {
        const bool marks = role == marked || (role != reliable && below(3) != 0);
        written.marks.push_back(marks ? messages + role : none);
      }
      steps(0, 0, 2 + below(5));
      if (auto result = compile(written); !result.problem) {
        return result;
      }
      ++refused;
    }
  }

  colloquy::detail::syntax written;
  std::size_t refused = 0;

private:
  using kind = colloquy::detail::term_kind;
  using role_bits = unsigned;
  static constexpr std::size_t none = colloquy::detail::none;

  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::size_t other_than(std::size_t role) {
    return (role + 1 + below(written.roles.size() - 1)) % written.roles.size();
  }
  static bool has(role_bits dead, std::size_t role) { return ((dead >> role) & 1U) != 0; }

  struct route {
    std::size_t from, to;
    std::size_t also = none; ///< The second receiver of a multicast.
  };

  route any_route(std::size_t from) {
    route made{from, other_than(from)};
    const std::size_t second = other_than(from);
    made.also = second != made.to && below(3) == 0 ? second : none;
    return made;
  }

  /// A crash, if `label` is `none`.
  void add(const route& way, std::size_t label) {
    const colloquy::detail::term message{
        .kind = kind::message, .role = way.from, .label = label, .crash = label == none};
    way.also == none ? written.add_message(message, {way.to})
                     : written.add_message(message, {way.to, way.also});
  }

  void steps(std::size_t depth, role_bits dead, std::size_t count) {
    const std::size_t own = written.open({});
    for (; count > 0; --count) {
      const route way = any_route(below(written.roles.size()));
      if (has(dead, way.from) && below(4) != 0) {
        add(way, none);
      } else if (depth < 2 && below(4 + (2 * depth)) == 0) {
        below(2) == 0 ? choice(depth + 1, dead, way, false) : loop(depth + 1, dead, way);
      } else {
        // Now and then it lacks a branch that it needs.
        written.in_or_crash = below(has(dead, way.to) ? 2 : 40) != 0;
        add(way, below(messages));
        written.in_or_crash = false;
      }
    }
    written.close(own);
  }

  void loop(std::size_t depth, role_bits dead, const route& way) {
    const std::size_t own = written.open({.kind = kind::rec, .name = "L"});
    steps(depth, dead, below(2));
    choice(depth, dead, way, true);
    written.close(own);
  }

  void choice(std::size_t depth, role_bits dead, const route& way, bool loops) {
    const std::size_t own =
        written.open({below(4) != 0 ? kind::announced : kind::choice, way.from});
    const auto branch = [&](std::size_t label) {
      const std::size_t whole = written.open({});
      add(below(12) == 0 ? any_route(way.from) : way, label);
      steps(depth, label == none ? dead | (1U << way.from) : dead, below(3));
      if (loops && label == 0) {
        written.add({.kind = kind::again, .name = "L"});
      }
      written.close(whole);
    };
    for (std::size_t label = 0, count = (loops ? 2 : 1) + below(2); label < count; ++label) {
      branch(label);
    }
    if (written.marks[way.from] != none) {
      branch(none);
    }
    written.close(own);
  }

  std::mt19937_64 random_;
};
