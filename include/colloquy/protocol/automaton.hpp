#pragma once

// One role's part of a protocol as a state machine. Projection makes these, and k-MC, subtyping and
// the tables of the runtime read them.

#include <colloquy/support/plain_span.hpp>
#include <colloquy/support/plain_vector.hpp>
#include <colloquy/support/type_list.hpp>

#include <cstddef>
#include <cstdint>

namespace colloquy::detail {

/// A role that acts in several branches of a `par` has a *strand* for each. It comes to a state
/// with a `split` transition to the start of each strand, and takes them all. A strand ends in a
/// state with one `join` transition; when all are there, the role goes on at its target.
enum class direction : unsigned char { send, receive, split, join };

/// What a role does in one transition.
///
/// With `n` labels in a protocol, label `n + l` is the announcement that `l` was chosen. A split
/// or a join has no peer, and its label says which of its `strands` it starts or ends.
struct action {
  direction way = direction::send;
  std::size_t peer = none;
  std::size_t label = none;
  bool implicit = false; ///< The runtime does it, as a part of a neighbouring step.
  bool crash = false;    ///< No message: the peer has crashed, and has sent nothing more.
  /// Which of the role's strands does it; 0 outside any. Strands that run at once have different
  /// numbers.
  std::uint16_t strand = 0;
  std::uint16_t strands = 0; ///< For a split or a join, how many there are.

  [[nodiscard]] constexpr bool is_message() const { return way <= direction::receive; }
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
  [[nodiscard]] constexpr plain_span<transition> from(std::size_t state) const {
    const std::size_t* const start = &starts[state];
    return {transitions.data() + start[0], start[1] - start[0]};
  }
  /// Makes a state of the transitions added since the last call.
  constexpr void end_state() { starts.push_back(transitions.size()); }
};

/// The index of `value` in `values`. It is appended if it is not there.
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

/// Numbers actions in the order in which they first appear. The actions of each label are chained,
/// so a look-up compares only those.
class action_numbers {
public:
  [[nodiscard]] constexpr std::size_t size() const { return known_.size(); }

  constexpr std::size_t of(const action& act) {
    if (act.label >= last_with_label_.size()) {
      last_with_label_.resize((2 * act.label) + 1, none);
    }
    std::size_t& last = last_with_label_[act.label];
    const entry* const known = known_.data();
    for (std::size_t i = last; i != none; i = known[i].earlier) {
      // Most differ in the peer, and a call is slow during compilation.
      if (known[i].act.peer == act.peer && known[i].act == act) {
        return i;
      }
    }
    known_.push_back({act, last});
    return last = known_.size() - 1;
  }

private:
  struct entry {
    action act;
    std::size_t earlier; ///< The previous entry with the same label, or `none`.
  };

  plain_vector<entry> known_;
  plain_vector<std::size_t> last_with_label_;
};

} // namespace colloquy::detail
