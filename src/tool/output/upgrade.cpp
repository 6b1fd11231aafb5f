// Finds an order in which the roles can be upgraded, one role at a time.
//
// While one role's nodes are being replaced, a session may have that role in either version. So an
// order works if, for each prefix of it, the new versions of those roles work with the old versions
// of the rest. `judge_mix` decides each such mix, as the nodes themselves would. The search for an
// order is depth first, and tries no mix twice. If it finds one, all other mixes are tried too, to
// learn whether any order will do.

#include "upgrade.hpp"
#include "joined.hpp"

#include <versions/mixing.hpp>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <utility>

namespace colloquy::tool {
namespace {

/// The shape of a C++ type, as in versions/payload_shape.hpp. The command cannot see into a type,
/// so one that it does not know becomes an atom of its own name.
std::string shape_of_type(std::string_view type) {
  std::string plain;
  for (std::size_t at = 0; at < type.size(); ++at) {
    const bool global = type.substr(at).starts_with("::") &&
                        (plain.empty() || plain.ends_with('<') || plain.ends_with(','));
    at += global ? 1 : 0;
    plain += global || type[at] == ' ' ? "" : type.substr(at, 1);
  }
  for (const std::string_view nullable : {"std::optional<", "std::unique_ptr<"}) {
    constexpr std::size_t longest_unwrapped = 1000; // which bounds the recursion
    if (plain.starts_with(nullable) && plain.ends_with('>') && plain.size() < longest_unwrapped) {
      return "?" + shape_of_type(std::string_view{plain}.substr(
                       nullable.size(), plain.size() - nullable.size() - 1));
    }
  }
  static const std::map<std::string_view, std::string_view> known{
      {"int", "i32"},      {"int8_t", "i8"},  {"int16_t", "i16"},  {"int32_t", "i32"},
      {"int64_t", "i64"},  {"uint8_t", "u8"}, {"uint16_t", "u16"}, {"uint32_t", "u32"},
      {"uint64_t", "u64"}, {"char", "u8"},    {"short", "i16"},    {"long", "i64"},
      {"unsigned", "u32"}, {"float", "f32"},  {"double", "f64"}};
  if (const auto found =
          known.find(std::string_view{plain}.substr(plain.starts_with("std::") ? 5 : 0));
      found != known.end()) {
    return std::string{found->second};
  }
  // Replace the characters that are punctuation in a shape.
  std::string word;
  for (const char c : plain) {
    word += c == ':'   ? (word.ends_with('.') ? "" : ".")
            : c == '<' ? "‹"
            : c == '>' ? "›"
            : c == ',' ? "+"
                       : std::string(1, c);
  }
  return plain == "std::string" ? "str" : word;
}

detail::schema schema_of(const cpp_protocol& protocol, std::uint64_t fingerprint) {
  detail::schema made{protocol.name, fingerprint, protocol.roles, {}, {}};
  for (const cpp_message* const message : protocol.labels) {
    std::string fields;
    for (const cpp_field& each : message->fields) {
      fields += str(fields.empty() ? "" : ",", each.written, each.written.empty() ? "" : "=",
                    shape_of_type(each.type));
    }
    made.labels.push_back({message->name, "(" + fields + ")"});
  }
  for (std::size_t role = 0; role < protocol.roles.size(); ++role) {
    if (const std::size_t mark = protocol.checked.written.mark_of(role); mark != none) {
      made.labels[mark].name = detail::crash_label(protocol.roles[role]);
    }
  }
  for (const detail::automaton& machine : protocol.checked.machines) {
    made.steps.push_back(detail::canonical_steps(machine));
  }
  return made;
}

/// The search for one protocol. A mix is a `std::vector<bool>` that says which roles are upgraded.
class order_search {
public:
  order_search(const cpp_protocol& before, const cpp_protocol& after)
      : before_{schema_of(before, 0)}, after_{schema_of(after, 1)}, found_{before.name} {}

  upgrade run() {
    if (before_.roles == after_.roles && before_.labels == after_.labels &&
        before_.steps == after_.steps) {
      return found_;
    }
    if (std::string why = detail::difference_in_roles(before_, after_); !why.empty()) {
      return {found_.protocol, upgrade::kind::breaks, {}, {{{}, std::move(why)}}};
    }
    std::vector<bool> upgraded(before_.roles.size(), false);
    const bool has_order = extend(upgraded);
    if (has_order && all_work()) {
      return {found_.protocol, upgrade::kind::any_order};
    }
    found_.is = has_order  ? upgrade::kind::in_order
                : gave_up_ ? upgrade::kind::undecided
                           : upgrade::kind::breaks;
    return found_;
  }

private:
  static constexpr std::size_t most_roles_in_any_order = 10;
  static constexpr std::size_t most_mixes = std::size_t{2} << most_roles_in_any_order;
  static constexpr std::size_t most_clashes = 10;

  /// Completes `found_.order` with the roles that are not yet `upgraded`. If it cannot, it leaves
  /// both as they were and returns false.
  bool extend(std::vector<bool>& upgraded) {
    if (found_.order.size() == upgraded.size()) {
      return true;
    }
    for (std::size_t role = 0; role < upgraded.size(); ++role) {
      if (upgraded[role]) {
        continue;
      }
      upgraded[role] = true;
      found_.order.push_back(before_.roles[role]);
      if (!verdicts_.contains(upgraded) && works(upgraded) && extend(upgraded)) {
        return true;
      }
      upgraded[role] = false;
      found_.order.pop_back();
    }
    return false;
  }

  bool all_work() {
    const std::size_t roles = before_.roles.size();
    bool all = roles <= most_roles_in_any_order;
    for (std::size_t bits = 1; roles <= most_roles_in_any_order && bits < (std::size_t{1} << roles);
         ++bits) {
      std::vector<bool> upgraded(roles);
      for (std::size_t role = 0; role < roles; ++role) {
        upgraded[role] = ((bits >> role) & 1U) != 0;
      }
      all = works(upgraded) && all;
    }
    return all;
  }

  bool works(const std::vector<bool>& upgraded) {
    if (const auto known = verdicts_.find(upgraded); known != verdicts_.end()) {
      return known->second;
    }
    if (verdicts_.size() >= most_mixes) {
      gave_up_ = true;
      return false;
    }
    std::vector<const detail::schema*> by_role;
    upgrade::clash seen;
    for (std::size_t role = 0; role < upgraded.size(); ++role) {
      by_role.push_back(upgraded[role] ? &after_ : &before_);
      if (upgraded[role]) {
        seen.upgraded.push_back(before_.roles[role]);
      }
    }
    const detail::mixing_verdict verdict = detail::judge_mix(by_role);
    gave_up_ = gave_up_ || verdict.is == detail::mixing_verdict::kind::undecided;
    seen.reason = verdict.why;
    if (!seen.reason.empty() && found_.clashes.size() < most_clashes &&
        std::ranges::find(found_.clashes, seen.reason, &upgrade::clash::reason) ==
            found_.clashes.end()) {
      found_.clashes.push_back(std::move(seen));
    }
    return verdicts_[upgraded] = verdict.is == detail::mixing_verdict::kind::safe;
  }

  const detail::schema before_;
  const detail::schema after_;
  upgrade found_;
  std::map<std::vector<bool>, bool> verdicts_;
  bool gave_up_ = false;
};

} // namespace

std::vector<upgrade> plan_upgrades(const cpp_model& before, const cpp_model& after) {
  std::vector<upgrade> all;
  for (const cpp_protocol& old : before.protocols) {
    const auto same = std::ranges::find(after.protocols, old.name, &cpp_protocol::name);
    try {
      all.push_back(same != after.protocols.end() ? order_search{old, *same}.run()
                                                  : upgrade{old.name, upgrade::kind::removed});
    } catch (const detail::bad_schema& too_large) {
      all.push_back({old.name,
                     upgrade::kind::undecided,
                     {},
                     {{{}, str("nodes cannot compare its versions: ", too_large.what())}}});
    }
  }
  for (const cpp_protocol& each : after.protocols) {
    if (std::ranges::find(before.protocols, each.name, &cpp_protocol::name) ==
        before.protocols.end()) {
      all.push_back({each.name, upgrade::kind::added});
    }
  }
  return all;
}

std::string write_upgrades(const std::vector<upgrade>& all, const std::string& format) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 7> words{
      {{"unchanged", "unchanged"},
       {"added", "added"},
       {"any_order", "old and new nodes can talk; upgrade the roles in any order"},
       {"in_order", "old and new nodes can talk if the roles are upgraded in this order: "},
       {"undecided", "no order was found in which old and new nodes can be shown to talk"},
       {"breaks", "old and new nodes cannot talk, in any order"},
       {"removed", "removed, so its old nodes have nobody to talk to"}}};
  std::string text;
  auto protocols = nlohmann::ordered_json::array();
  for (const upgrade& each : all) {
    const auto& [verdict, sentence] = words.at(static_cast<std::size_t>(each.is));
    text += str(each.protocol, ": ", sentence, joined(each.order, std::identity{}), "\n");
    auto clashes = nlohmann::ordered_json::array();
    for (const upgrade::clash& seen : each.clashes) {
      text += str("  ",
                  seen.upgraded.empty()
                      ? ""
                      : "with only " + joined(seen.upgraded, std::identity{}) + " upgraded, ",
                  seen.reason, "\n");
      clashes.push_back({{"upgraded", seen.upgraded}, {"reason", seen.reason}});
    }
    protocols.push_back({{"protocol", each.protocol},
                         {"verdict", verdict},
                         {"order", each.order},
                         {"clashes", clashes}});
  }
  return format == "json" ? protocols.dump(2) + "\n" : text;
}

} // namespace colloquy::tool
