#pragma once

#include <colloquy/protocol/compile.hpp>

#include <array>
#include <cstddef>
#include <cstdint>
#include <random>
#include <string_view>

/// Makes global protocols from a seed. Many are refused.
class random_protocol {
public:
  static constexpr std::array<std::string_view, 6> role_names{"A", "B", "C", "D", "E", "F"};
  static constexpr std::array<std::string_view, 3> label_names{"x", "y", "z"};

  explicit random_protocol(std::uint64_t seed) : random_{seed} {}

  /// The next that is accepted and has a choice.
  colloquy::detail::compiled next_accepted() {
    for (;;) {
      written = {{role_names.begin(), role_names.begin() + 2 + below(3)},
                 {label_names.begin(), label_names.end()},
                 {}};
      choices_ = 0;
      sequence(0, 0, colloquy::detail::none, 0, 0);
      if (auto result = compile(written); !result.problem && choices_ > 0) {
        return result;
      }
    }
  }

  /// The same with `roles` roles, and some messages in front, so that more pairs talk. If it is
  /// `spanning`, each role but the first begins by hearing from an earlier one.
  colloquy::detail::compiled next_accepted(std::size_t roles, bool spanning) {
    for (;;) {
      written = {{role_names.begin(), role_names.begin() + roles},
                 {label_names.begin(), label_names.end()},
                 {}};
      const std::size_t whole = written.open({.kind = kind::seq});
      for (std::size_t role = 1; spanning && role < roles; ++role) {
        written.add({kind::message, below(role), role, below(3)});
      }
      for (std::size_t left = below(roles + 1); left > 0; --left) {
        const std::size_t from = below(roles);
        const std::size_t to = other_than(from);
        // Sometimes enough of them to fill a channel.
        for (std::size_t burst = below(4) == 0 ? 2 + below(10) : 1; burst > 0; --burst) {
          written.add({kind::message, from, to, below(3)});
        }
      }
      choices_ = 0;
      sequence(0, 0, colloquy::detail::none, 0, 0);
      written.close(whole);
      if (auto result = compile(written); !result.problem && choices_ > 0) {
        return result;
      }
    }
  }

  colloquy::detail::syntax written;

private:
  using kind = colloquy::detail::term_kind;
  static constexpr std::array<std::string_view, 4> loop_names{"L", "M", "N", "O"};

  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::size_t other_than(std::size_t role) {
    return (role + 1 + below(written.roles.size() - 1)) % written.roles.size();
  }

  /// Given a `chooser`, it starts with that role's message.
  void sequence(std::size_t depth, std::size_t loops, std::size_t chooser, std::size_t peer,
                std::size_t label) {
    const bool loop = chooser == colloquy::detail::none && below(3) != 0;
    const std::size_t own =
        written.open({.kind = loop ? kind::rec : kind::seq, .name = loop_names.at(loops)});
    loops += loop ? 1 : 0;
    if (chooser != colloquy::detail::none) {
      written.add({kind::message, chooser, peer, label});
    }
    for (std::size_t left = below(3); left > 0; --left) {
      const std::size_t from = below(written.roles.size());
      written.add({kind::message, from, other_than(from), below(3)});
    }
    if (depth < 3 && below(4) > depth) {
      below(4) == 0 ? sequence(depth + 1, loops, colloquy::detail::none, 0, 0)
                    : choice(depth + 1, loops);
    } else if (loops > 0 && below(2) == 0) {
      written.add({.kind = kind::again, .name = loop_names.at(below(loops))});
    }
    written.close(own);
  }

  void choice(std::size_t depth, std::size_t loops) {
    ++choices_;
    const std::size_t chooser = below(written.roles.size());
    const std::size_t peer = other_than(chooser);
    const std::size_t own = written.open({below(2) == 0 ? kind::announced : kind::choice, chooser});
    for (std::size_t label = 0, count = 2 + below(2); label < count; ++label) {
      sequence(depth, loops, chooser, below(6) == 0 ? other_than(chooser) : peer,
               below(8) == 0 ? 0 : label);
    }
    written.close(own);
  }

  std::mt19937_64 random_;
  std::size_t choices_ = 0;
};
