#pragma once

// Whether nodes that were generated from two versions of a Scribble file can talk.

#include "cpp_model.hpp"

#include <string>
#include <vector>

namespace colloquy::tool {

/// How the nodes of one protocol can be upgraded.
struct upgrade {
  enum class kind : unsigned char {
    unchanged,
    added,
    any_order,
    in_order,
    undecided,
    breaks,
    removed
  };
  /// A session that nodes would refuse.
  struct clash {
    std::vector<std::string> upgraded; ///< The roles that have the new version; empty if any.
    std::string reason;
  };

  std::string protocol;
  kind is = kind::unchanged;
  std::vector<std::string> order{}; ///< One that works, for `in_order`.
  std::vector<clash> clashes{};     ///< One for each reason.
};

/// For each protocol of either version.
std::vector<upgrade> plan_upgrades(const cpp_model& before, const cpp_model& after);

/// `format` is `text` or `json`.
std::string write_upgrades(const std::vector<upgrade>& all, const std::string& format);

} // namespace colloquy::tool
