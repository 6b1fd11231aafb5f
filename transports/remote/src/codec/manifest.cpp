// Works out, once for each protocol, what nodes compare: its schema, its description and its
// fingerprint. docs/wire-format.md gives their formats.

#include "encoded_schema.hpp"

#include <colloquy/remote/manifest.hpp>
#include <support/readable.hpp>
#include <versions/schema.hpp>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

namespace colloquy::detail {
namespace {

schema schema_of(const manifest& own) {
  const protocol_view& protocol = own.kind.protocol;
  schema made{own.name, 0, own.roles, {}, {}, protocol.bound};
  for (std::size_t label = 0; label < protocol.labels.size(); ++label) {
    const wire_label& type = own.labels[label];
    made.labels.push_back({type.named ? portable(protocol.labels[label]) : type.described,
                           type.shape, exact_shape(type.shape) != type.described});
  }
  for (std::size_t role = 0; role < own.roles.size(); ++role) {
    if (protocol.may_crash(role)) {
      made.labels[protocol.marks[role]].name = crash_label(own.roles[role]);
    }
    automaton machine;
    for (std::size_t state = 0; state < protocol.machine(role).states; ++state) {
      for (const transition& step : protocol.machine(role).from(state)) {
        machine.transitions.push_back(step);
      }
      machine.end_state();
    }
    made.steps.push_back(canonical_steps(machine));
  }
  return made;
}

std::string describe(const schema& own, const std::vector<wire_label>& labels) {
  std::string lines = "protocol " + own.protocol + "\n";
  for (const std::string& role : own.roles) {
    lines += "role " + role + "\n";
  }
  for (std::size_t label = 0; label < own.labels.size(); ++label) {
    lines += say("label ", label, " ", own.labels[label].name, " ", labels[label].described, "\n")
                 .view();
  }
  for (std::size_t role = 0; role < own.roles.size(); ++role) {
    for (std::span<const std::uint32_t> step = own.steps[role]; !step.empty();
         step = step.subspan(schema::numbers_in_a_step)) {
      constexpr std::array<std::string_view, 4> ways{" ? ", " ! ", " split ", " join "};
      const std::string with = step[1] <= 1 ? own.roles[step[2]] : std::to_string(step[2]);
      lines += say("step ", own.roles[role], " ", step[0], ways.at(step[1]), with, " ", step[3],
                   " ", step[4], "\n")
                   .view();
    }
  }
  return lines;
}

} // namespace

// Compilers spell template arguments differently, unless they are plain numbers.
std::string portable(std::string_view name) {
  const std::size_t open = name.find('<');
  if (open == std::string_view::npos) {
    return std::string{name};
  }
  std::string arguments{name.substr(open)};
  std::erase(arguments, ' ');
  const bool numbers = arguments.find_first_not_of("<0123456789,>") == std::string::npos;
  return std::string{name.substr(0, open)} + (numbers ? arguments : "");
}

std::string shape_of_fields(std::string_view names, std::initializer_list<std::string> shapes) {
  std::string all = "(";
  for (const std::string& each : shapes) {
    const std::string_view name = names.substr(0, names.find(','));
    names.remove_prefix(std::min(name.size() + 1, names.size()));
    all.append(&each == shapes.begin() ? "" : ",")
        .append(name)
        .append(name.empty() ? "" : "=")
        .append(each);
  }
  return all + ")";
}

std::string exact_shape(std::string_view named) { return without_names(named); }

std::string described_shape(std::string_view named) {
  constexpr std::string_view ring = "ring[";
  std::string shape = without_names(named);
  for (std::size_t at = shape.find(ring); at != std::string::npos; at = shape.find(ring, at)) {
    shape.replace(at, ring.size(), "[");
  }
  return shape;
}

void throw_unfaithful(std::string_view type, std::string_view why) {
  throw unsendable{to_string(say(
      type, " ", why, ", so it would not arrive equal; specialise colloquy::tcp::codec for it"))};
}

void throw_miscounted(std::string_view type, std::size_t kept, std::size_t sent) {
  throw malformed{to_string(
      say("a new ", type, " takes ", kept, " elements, not the ", sent, " that were sent"))};
}

void wire_label::write_check(encoder& out) const {
  out.begin_array(2);
  out.natural(check.value_or(0));
}

void wire_label::read_check(decoder& in) const {
  in.array_of(2);
  if (in.natural(UINT32_MAX) != check) {
    throw malformed{"the sender's type is not this node's, whose shape is " + exact_shape(shape)};
  }
}

manifest::manifest(const session_kind& described, std::vector<wire_label> all_labels)
    : kind{described}, labels{std::move(all_labels)}, name{portable(kind.name)} {
  for (const std::string_view role : kind.protocol.roles) {
    roles.push_back(portable(role));
  }
  schema own = schema_of(*this);
  for (std::size_t label = 0; label < own.labels.size(); ++label) {
    if (own.labels[label].checked) {
      labels[label].check = static_cast<std::uint32_t>(fnv1a(exact_shape(labels[label].shape)));
    }
  }
  description = describe(own, labels);
  own.fingerprint = fingerprint = fnv1a(description);
  wire_schema = encode_schema(own);
}

bool manifest::may_all_crash(std::span<const std::size_t> these) const noexcept {
  return std::ranges::all_of(these,
                             [&](std::size_t role) { return kind.protocol.may_crash(role); });
}

bool manifest::talk(std::size_t a, std::size_t b) const noexcept {
  return std::any_of(kind.protocol.lanes.begin(), kind.protocol.lanes.end(), [&](const lane& each) {
    return (each.role == a && each.peer == b) || (each.role == b && each.peer == a);
  });
}

} // namespace colloquy::detail
