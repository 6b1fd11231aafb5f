#include <colloquy/remote/manifest.hpp>
#include <support/readable.hpp>

#include <algorithm>
#include <tuple>
#include <utility>

namespace colloquy::detail {
namespace {

/// The states are numbered afresh, in a way that depends on nothing but the role's behaviour.
void describe_role(std::string& out, const std::string& name, const machine_view& machine,
                   const std::vector<std::string>& roles) {
  std::vector<std::size_t> number(machine.states, none);
  std::vector<std::size_t> order{0};
  number[0] = 0;
  for (std::size_t state = 0; state < order.size(); ++state) {
    std::vector<move> moves{machine.from(order[state]).begin(), machine.from(order[state]).end()};
    std::sort(moves.begin(), moves.end(), [](const move& a, const move& b) {
      return std::tie(a.act.way, a.act.peer, a.act.label) <
             std::tie(b.act.way, b.act.peer, b.act.label);
    });
    for (const move& step : moves) {
      if (number[step.target] == none) {
        number[step.target] = order.size();
        order.push_back(step.target);
      }
      const bool sends = step.act.way == direction::send;
      out += say("step ", name, " ", state, sends ? " ! " : " ? ", roles[step.act.peer], " ",
                 step.act.label, " ", number[step.target], "\n")
                 .view();
    }
  }
}

std::uint64_t fnv1a(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) {
    hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  }
  return hash;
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
    throw malformed{"the sender's type is not this node's, whose shape is " + exact};
  }
}

manifest::manifest(const shape& described, std::vector<wire_label> all_labels)
    : kind{described}, labels{std::move(all_labels)}, name{portable(kind.name)} {
  const protocol_view& protocol = kind.protocol;
  description = "protocol " + name + "\n";
  for (const std::string_view role : protocol.roles) {
    description += "role " + roles.emplace_back(portable(role)) + "\n";
  }
  for (std::size_t label = 0; label < protocol.labels.size(); ++label) {
    wire_label& type = labels[label];
    if (type.encode != nullptr && type.exact != type.described) {
      type.check = static_cast<std::uint32_t>(fnv1a(type.exact));
    }
    description +=
        say("label ", label, " ", type.named ? portable(protocol.labels[label]) : type.described,
            " ", type.described, "\n")
            .view();
  }
  for (std::size_t role = 0; role < roles.size(); ++role) {
    describe_role(description, roles[role], protocol.machine(role), roles);
  }
  fingerprint = fnv1a(description);
}

bool manifest::talk(std::size_t a, std::size_t b) const noexcept {
  return std::any_of(kind.protocol.lanes.begin(), kind.protocol.lanes.end(), [&](const lane& each) {
    return (each.role == a && each.peer == b) || (each.role == b && each.peer == a);
  });
}

} // namespace colloquy::detail
