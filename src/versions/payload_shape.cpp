#include "payload_shape.hpp"
#include "shape_tree.hpp"

#include <support/user_text.hpp>

#include <algorithm>
#include <map>
#include <utility>

namespace colloquy::detail {
namespace {

std::string in_each(const std::string& sent, const std::string& expected) {
  return sent + " in the sender's version and " + expected + " in the receiver's";
}

/// Compares two shapes breadth first, as pairs of nodes that must match, and makes a step of the
/// reshaping for each pair. No pair is compared twice, so the comparison of recursive types ends.
class matcher {
public:
  matcher(std::string_view sent, std::string_view expected) : sent_{sent}, expected_{expected} {}

  payload_match run() {
    constexpr std::size_t most_pairs = 16384;
    step_for(0, 0, "");
    // NOLINTNEXTLINE(modernize-loop-convert): `compare` adds pairs.
    for (std::size_t next = 0; next < pairs_.size(); ++next) {
      if (pairs_.size() > most_pairs) {
        return {"its two shapes are too large to compare"};
      }
      if (std::string obstacle = compare(pair{pairs_[next]}); !obstacle.empty()) {
        return {std::move(obstacle)};
      }
    }
    if (changed_.empty()) {
      return {};
    }
    if (sent_.recurs_unseen() || expected_.recurs_unseen()) {
      return {"only one version has " + changed_ +
              ", in a type that recurs without a struct between"};
    }
    return {"", {std::move(steps_)}};
  }

private:
  using node = shape_tree::node;
  using step = reshaping::step;

  struct pair {
    std::size_t sent, expected, step;
    std::string path; ///< Of the field that they are in.
  };

  std::size_t add(step made) {
    steps_.push_back(std::move(made));
    return steps_.size() - 1;
  }

  /// The index of the step for a pair of nodes. A new pair is queued, and `compare` fills its step
  /// in.
  std::size_t step_for(std::size_t sent, std::size_t expected, const std::string& path) {
    const auto [known, added] = seen_.try_emplace({sent, expected}, steps_.size());
    if (added) {
      pairs_.push_back({sent, expected, add({}), printable(path, 200)});
    }
    return known->second;
  }

  static std::string field(const std::string& path, std::string_view name, std::size_t index) {
    return path + (path.empty() ? "" : ".") +
           (name.empty() ? std::to_string(index + 1) : std::string{name});
  }

  std::string compare(const pair& both) {
    const node& sent = sent_[both.sent];
    const node& expected = expected_[both.expected];
    if (sent.is != expected.is || sent.detail != expected.detail ||
        (sent.is != node::form::fields && sent.parts.size() != expected.parts.size())) {
      const auto shown = [](const node& each) { return printable(without_names(each.text), 200); };
      return (both.path.empty() ? "its payload is " : "its field " + both.path + " has ") +
             in_each(shown(sent), shown(expected));
    }
    if (sent.is == node::form::fields) {
      return compare_fields(both, sent, expected);
    }
    std::vector<std::size_t> parts;
    parts.reserve(sent.parts.size());
    for (std::size_t index = 0; index < sent.parts.size(); ++index) {
      parts.push_back(step_for(sent.parts[index], expected.parts[index], both.path));
    }
    step made = around(sent, std::move(parts));
    steps_[both.step] = std::move(made);
    return {};
  }

  /// The step for a container, given the steps for its parts.
  step around(const node& sent, std::vector<std::size_t> parts) {
    switch (sent.is) {
    case node::form::sequence: return {step::form::elements, std::move(parts)};
    case node::form::ring:
      return {step::form::fields, {add({}), add({step::form::elements, std::move(parts)})}, 2, 2};
    case node::form::map: return {step::form::entries, std::move(parts)};
    case node::form::variant: return {step::form::alternative, std::move(parts)};
    case node::form::optional:
      if (sent_[sent.parts.front()].is == node::form::optional) {
        return {step::form::optional, {add({step::form::fields, std::move(parts), 1, 1})}};
      }
      return {step::form::optional, std::move(parts)};
    default: return {};
    }
  }

  /// Describes a field whose name is at different places in the two versions; empty if there is
  /// none. A name that only one version has is assumed to be a renaming.
  static std::string moved_field(const std::string& path, const node& sent, const node& expected) {
    std::map<std::string_view, std::size_t> places;
    for (std::size_t index = 0; index < expected.names.size(); ++index) {
      places.emplace(expected.names[index], index);
    }
    for (std::size_t index = 0; index < sent.names.size(); ++index) {
      const auto found = places.find(sent.names[index]);
      if (!sent.names[index].empty() && found != places.end() && found->second != index) {
        return "its field " + printable(field(path, sent.names[index], index), 200) + " is " +
               in_each("number " + std::to_string(index + 1),
                       "number " + std::to_string(found->second + 1));
      }
    }
    return {};
  }

  std::string compare_fields(const pair& both, const node& sent, const node& expected) {
    if (std::string moved = moved_field(both.path, sent, expected); !moved.empty()) {
      return moved;
    }
    const bool gained = sent.parts.size() > expected.parts.size();
    const node& longer = gained ? sent : expected;
    const std::size_t shared = std::min(sent.parts.size(), expected.parts.size());
    for (std::size_t index = shared; index < longer.parts.size(); ++index) {
      changed_ = "the field " + printable(field(both.path, longer.names[index], index), 200);
      if ((gained ? sent_ : expected_)[longer.parts[index]].is != node::form::optional) {
        return std::string{"only the "} + (gained ? "sender" : "receiver") + "'s version has " +
               changed_ + ", which is not optional";
      }
    }
    step made{step::form::fields,
              {},
              static_cast<std::uint32_t>(sent.parts.size()),
              static_cast<std::uint32_t>(expected.parts.size())};
    for (std::size_t index = 0; index < shared; ++index) {
      const std::string_view name =
          expected.names[index].empty() ? sent.names[index] : expected.names[index];
      made.parts.push_back(
          step_for(sent.parts[index], expected.parts[index], field(both.path, name, index)));
    }
    steps_[both.step] = std::move(made);
    return {};
  }

  const shape_tree sent_;
  const shape_tree expected_;
  std::vector<pair> pairs_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> seen_;
  std::vector<step> steps_;
  std::string changed_; ///< A field that only one has.
};

} // namespace

payload_match match_payloads(std::string_view sent, std::string_view expected) {
  return sent == expected ? payload_match{} : matcher{sent, expected}.run();
}

} // namespace colloquy::detail
