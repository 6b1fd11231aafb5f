#pragma once

#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <span>

namespace colloquy::detail {

enum class direction : unsigned char { send, receive };

/// What a role does in one transition.
///
/// With `n` labels in a protocol, label `n + l` is the announcement that `l` was chosen.
struct action {
  direction way = direction::send;
  std::size_t peer = none;
  std::size_t label = none;
  bool implicit = false; ///< Taken by the runtime, as a part of a neighbouring step.
  bool crash = false;    ///< No message: the peer has crashed, and has sent nothing more.

  constexpr bool operator==(const action&) const = default;
};

struct transition {
  action act;
  std::size_t target = none;
};

/// One role's deterministic state machine. It starts in state 0 and ends in a state that has no
/// transitions.
struct automaton {
  plain_vector<transition> transitions;   ///< Grouped by source state.
  plain_vector<std::size_t> starts = {0}; ///< Where each group begins, and where the last ends.

  [[nodiscard]] constexpr std::size_t states() const { return starts.size() - 1; }
  [[nodiscard]] constexpr std::span<const transition> from(std::size_t state) const {
    return {transitions.data() + starts[state], transitions.data() + starts[state + 1]};
  }
  /// Makes a state of the transitions added since the last call.
  constexpr void end_state() { starts.push_back(transitions.size()); }
};

/// Where `value` stands in `values`, which gains it if it is new.
template <class T> constexpr std::size_t intern(plain_vector<T>& values, const T& value) {
  const T* const known = values.data();
  const std::size_t count = values.size();
  for (std::size_t i = 0; i < count; ++i) {
    if (known[i] == value) {
      return i;
    }
  }
  values.push_back(value);
  return count;
}

} // namespace colloquy::detail
