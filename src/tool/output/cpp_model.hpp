#pragma once

// The C++ names and types of the protocols in one generated header. They are all chosen before
// anything is written, so that none clashes with another: first the roles, then the protocols, the
// messages and the states. A later name that would clash gets a suffix.

#include "identifiers.hpp"

#include <colloquy/protocol/automaton.hpp>
#include <tool/scribble/verify.hpp>

#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace colloquy::tool {

struct cpp_field {
  std::string type;
  std::string name;
  bool endpoint = false;
  std::string written{}; ///< Its name in the file, if it has one.
};

struct cpp_message {
  std::string name;
  std::string signature;
  std::vector<cpp_field> fields;
  bool crash = false; ///< It is the library's `crashed`, for one role.
};

/// A state in which a role's code can hold an endpoint.
struct cpp_state {
  struct step {
    std::string peer;
    std::string message;
    const cpp_message* own = nullptr; ///< Null for an announcement.
    bool peer_needed = false;         ///< The message alone does not decide the step.
    std::size_t target = 0;           ///< An index into the role's states.
  };
  struct strand {
    std::string name; ///< Another name for its first state.
    std::size_t start = 0;
    std::size_t end = none; ///< `none` if it is endless.
  };
  std::string name;
  std::string type; ///< In terms of an earlier state, so that no state's number is written down.
  bool sends = false;
  std::vector<step> steps{};
  std::vector<strand> strands{}; ///< If the role splits here. Then there are no steps.
  std::size_t joined = none;     ///< The state after those, unless one is endless.
  bool ends_strand = false;

  [[nodiscard]] bool closes() const { return steps.empty() && strands.empty() && !ends_strand; }
};

struct cpp_protocol {
  verified checked;
  std::string name{};
  std::string states_namespace{};
  std::vector<std::string> roles{};
  std::vector<const cpp_message*> labels{};
  std::vector<std::vector<cpp_state>> states{}; ///< By role; the first is the start.
};

/// The protocols of one file that are neither `aux` nor generic, and those whose endpoints they
/// delegate.
class cpp_model {
public:
  /// Throws `diagnostic`.
  cpp_model(const scribble_module& home, std::vector<diagnostic>& warnings);

  std::deque<cpp_protocol> protocols;
  std::vector<std::string> roles;
  std::deque<cpp_message> messages;
  std::set<std::string> includes{"<cstdint>", "<string>", "<tuple>", "<utility>"};
  identifiers names;
  /// The names that are spelled as the author chose, and so may be macros in some program.
  std::set<std::string> chosen_names;

private:
  void add(const scribble_module& home, const ast::protocol& declared);
  const cpp_message& message_for(const message_type& type);
  std::string cpp_type(const data_type& type);

  std::vector<diagnostic>& warnings_;
  std::map<std::string, std::string, std::less<>> role_names_;
  std::map<std::string, const cpp_message*> by_signature_;
  std::map<std::string, std::set<std::string>> signatures_of_label_;
  std::set<std::string>
      opaque_; ///< The types that have no C++ type, each of which gets one warning.
  std::deque<cpp_message> crashes_;
};

} // namespace colloquy::tool
