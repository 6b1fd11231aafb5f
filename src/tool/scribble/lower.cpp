// A `do` becomes the body of its protocol, in a loop; or a jump to that loop, if the same call with
// the same arguments is already under way. There are only so many ways to pass the arguments, so
// this ends. Each statement is judged as it was written, while its call and its block are still
// known.

#include "lower.hpp"
#include "built_in_types.hpp"

#include <support/user_text.hpp>

#include <algorithm>
#include <map>
#include <utility>
#include <variant>

namespace colloquy::tool {
namespace {

using detail::term_kind;
using argument = std::variant<data_type, message_type>;

/// One call of a protocol.
struct frame {
  const scribble_module* home;
  const ast::protocol* called;
  std::map<std::string, std::size_t> roles{};
  std::map<std::string, argument> arguments{};
  std::string key{};       ///< The arguments, to recognise the same call.
  std::size_t term = none; ///< Its loop.
  std::vector<std::pair<std::string, std::size_t>>
      loops{}; ///< Those that are open, with their terms.
};

/// How control leaves a statement.
struct leaving {
  bool falls_through = true;
  std::size_t jumps_to = none; ///< The outermost loop that it may jump back to.
};

[[noreturn]] void reject(place where, const std::string& cause, const std::string& cure) {
  throw diagnostic{severity::rejected, where, cause, cure};
}

class lowering {
public:
  explicit lowering(lowered& into) : out_{into}, options_{into.home->options} {}

  void run() {
    const ast::protocol& declared = *out_.declared;
    if (declared.roles.size() > max_roles) {
      throw diagnostic{severity::undecided, declared.called.where,
                       str("there are more roles than the limit of ", max_roles)};
    }
    std::vector<std::size_t> roles;
    for (const ast::name& role : declared.roles) {
      roles.push_back(roles.size());
      out_.written.roles.emplace_back(role.text);
    }
    add_marks(declared);
    std::vector<argument> opaque;
    opaque.reserve(declared.parameters.size());
    for (const ast::parameter& each : declared.parameters) {
      opaque.push_back(each.is_sig ? argument{message_type{each.called.text, {}}}
                                   : argument{data_type{each.called.text}});
    }
    enter({out_.home, &declared}, roles, opaque, declared.called.where);
    out_.written.labels = out_.labels.views();
    for (const std::size_t mark : out_.written.marks) {
      if (mark != none) {
        out_.written.labels[mark] = "crash";
      }
    }
  }

private:
  /// The outermost protocol says which roles may crash, also in those that it calls.
  void add_marks(const ast::protocol& declared) {
    for (std::size_t role = 0; role < declared.roles.size(); ++role) {
      if (declared.may_crash[role]) {
        out_.written.marks.resize(declared.roles.size(), none);
        out_.written.marks[role] = out_.labels.number(str("crash of role ", role));
        out_.messages.push_back({.label = "crash", .fields = {}, .crash_of = role});
      }
    }
  }

  std::size_t open(const detail::term& started, place where) {
    if (out_.places.size() == max_terms || depth_ > max_nesting) {
      throw diagnostic{severity::undecided, where,
                       str("with each do expanded, the protocol is past the limit of ", max_terms,
                           " steps or ", max_nesting, " levels"),
                       "split it into several"};
    }
    out_.places.push_back(where);
    return out_.written.open(started);
  }

  leaving jump(std::size_t loop, const std::string& name, place where) {
    detail::term& target = out_.written.terms[loop];
    // A loop gets its name, which no other has, when something first jumps to it.
    while (target.kind != term_kind::rec) {
      const std::size_t n = ++loops_named_[name];
      const std::string candidate = n == 1 ? name : str(name, "_", n);
      if (!out_.loops.contains(candidate)) {
        const std::size_t number = out_.loops.number(candidate);
        target.kind = term_kind::rec;
        target.name = out_.loops.views()[number];
      }
    }
    out_.written.close(open({.kind = term_kind::again, .name = target.name}, where));
    return {false, loop};
  }

  leaving enter(frame call, const std::vector<std::size_t>& roles,
                const std::vector<argument>& arguments, place where) {
    for (std::size_t i = 0; i < roles.size(); ++i) {
      define(call.roles, call.called->roles[i], roles[i], "role");
      call.key += str(roles[i], ",");
    }
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      define(call.arguments, call.called->parameters[i].called, arguments[i], "parameter");
      const auto* const type = std::get_if<data_type>(&arguments[i]);
      call.key +=
          (type != nullptr ? type->name : std::get<message_type>(arguments[i]).signature()) + ";";
    }
    for (const frame* const earlier : calls_) {
      if (earlier->called == call.called && earlier->key == call.key) {
        return jump(earlier->term, call.called->called.text, where);
      }
    }
    call.term = out_.places.size();
    calls_.push_back(&call);
    const leaving left = block(call.called->body, where);
    calls_.pop_back();
    return left;
  }

  /// The block's term can become a loop.
  leaving block(const std::vector<ast::statement>& statements, place where) {
    ++depth_;
    const std::size_t own = open({}, where);
    leaving left;
    for (const ast::statement& each : statements) {
      // What follows an endless loop is judged with the roles in view, by `flow`.
      if (!left.falls_through && left.jumps_to != none) {
        reject(each.where, "this is unreachable: every path before it jumps back to a loop",
               "remove it, or give the loop a way out");
      }
      if (left.jumps_to != none) {
        reject(each.where,
               "this follows a statement that may recurse, but recursion must come last",
               "move it into the branches that do not recurse, or after the loop");
      }
      left = statement(each);
      left.jumps_to = left.jumps_to > own ? none : left.jumps_to;
    }
    out_.written.close(own);
    --depth_;
    return left;
  }

  leaving statement(const ast::statement& written) {
    frame& here = *calls_.back();
    switch (written.kind) {
    case ast::statement::form::transfer: transfer(written); return {};
    case ast::statement::form::choice: return choice(written);
    case ast::statement::form::par: par(written); return {};
    case ast::statement::form::call: return call(written);
    case ast::statement::form::rec: {
      here.loops.emplace_back(written.subject.text, out_.places.size());
      const leaving left = block(written.blocks[0], written.where);
      here.loops.pop_back();
      return left;
    }
    case ast::statement::form::jump: break;
    }
    const auto loop = std::find_if(here.loops.rbegin(), here.loops.rend(), [&](const auto& each) {
      return each.first == written.subject.text;
    });
    if (loop == here.loops.rend()) {
      reject(written.subject.where, str("this is inside no loop named ", written.subject.text),
             str("wrap it in rec ", written.subject.text, " { ... }",
                 detail::did_you_mean(written.subject.text, names_in(here.loops))));
    }
    return jump(loop->second, loop->first, written.where);
  }

  void transfer(const ast::statement& written) {
    const bool crash = is_crash(written.messages[0]);
    const std::size_t message = crash ? none : label_of(resolve(written.messages[0]));
    const std::size_t sender = role(written.subject);
    bool first = true;
    for (const std::size_t receiver : distinct_roles(written.roles)) {
      out_.written.close(open({.kind = term_kind::message,
                               .role = sender,
                               .peer = receiver,
                               .label = crash ? out_.written.mark_of(sender) : message,
                               .implicit = !std::exchange(first, false),
                               .crash = crash},
                              written.where));
    }
  }

  std::size_t label_of(const message_type& message) {
    const std::size_t label = out_.labels.number(message.signature());
    out_.messages.resize(std::max(out_.messages.size(), label + 1), message);
    return label;
  }

  [[nodiscard]] bool is_crash(const ast::message& written) const {
    if (!calls_.back()->home->unit.has_crashes || written.label.text != "crash") {
      return false;
    }
    if (written.payloads && !written.payloads->empty()) {
      reject(written.label.where, "a crash is not sent, so it has no payload",
             "remove the payload, or give the message another label");
    }
    return true;
  }

  leaving choice(const ast::statement& written) {
    const std::size_t own =
        open({options_.announce ? term_kind::announced : term_kind::choice, role(written.subject)},
             written.where);
    leaving any{false};
    for (const std::vector<ast::statement>& branch : written.blocks) {
      const leaving left = block(branch, written.where);
      any = {any.falls_through || left.falls_through, std::min(any.jumps_to, left.jumps_to)};
    }
    out_.written.close(own);
    return any;
  }

  /// A jump out of a branch is left for `flow` to refuse.
  void par(const ast::statement& written) {
    const std::size_t own = open({term_kind::par}, written.where);
    for (const std::vector<ast::statement>& branch : written.blocks) {
      block(branch, written.where);
    }
    out_.written.close(own);
  }

  leaving call(const ast::statement& written) {
    const auto [home, called] = calls_.back()->home->protocol(written.subject);
    if (called->roles.size() != written.roles.size() ||
        called->parameters.size() != written.messages.size()) {
      reject(written.subject.where,
             str(written.subject.text, " takes ", called->roles.size(), " roles and ",
                 called->parameters.size(), " generic arguments, not ", written.roles.size(),
                 " and ", written.messages.size()),
             "pass one for each");
    }
    std::vector<argument> arguments;
    for (const ast::message& given : written.messages) {
      if (called->parameters[arguments.size()].is_sig) {
        if (is_crash(given)) {
          reject(given.label.where, "a crash is no message, so it cannot be an argument",
                 "write the crash branch in the protocol that is called");
        }
        arguments.emplace_back(resolve(given));
      } else if (given.payloads) {
        reject(given.label.where, "this is a message, but the parameter is a type", "pass a type");
      } else {
        arguments.emplace_back(resolve_type(given.label));
      }
    }
    return enter({home, called}, distinct_roles(written.roles), arguments, written.where);
  }

  [[nodiscard]] std::size_t role(const ast::name& name) const {
    const auto& roles = calls_.back()->roles;
    const auto found = roles.find(name.text);
    if (found == roles.end()) {
      reject(name.where, str(name.text, " is not a role of ", calls_.back()->called->called.text),
             "declare it in the protocol's header" +
                 detail::did_you_mean(name.text, names_in(roles)));
    }
    return found->second;
  }

  [[nodiscard]] std::vector<std::size_t> distinct_roles(const std::vector<ast::name>& names) const {
    std::vector<std::size_t> roles;
    for (const ast::name& each : names) {
      if (std::ranges::count(roles, role(each)) != 0) {
        reject(each.where, str(each.text, " is listed twice"), "list each role once");
      }
      roles.push_back(role(each));
    }
    return roles;
  }

  /// What tells the names of `home` from the same ones in another file.
  [[nodiscard]] std::string qualifier(const scribble_module& home) const {
    if (&home == out_.home) {
      return {};
    }
    return (home.unit.called ? home.unit.called->text : home.imported_as) + ".";
  }

  /// For a name that `home`, which has a `module` header, does not declare.
  void require_built_in(const ast::name& name, const scribble_module& home,
                        const std::string& simple, bool is_sig) const {
    const std::string_view built_in = is_sig || simple != name.text ? "" : built_in_type(simple);
    if (built_in.empty()) {
      reject(name.where, str("the ", is_sig ? "message " : "type ", name.text, " is not declared"),
             str(is_sig ? "write " + simple + "(), or declare it with sig" : "declare it with type",
                 " <cpp> \"...\" from \"...\" as ", simple,
                 detail::did_you_mean(simple, names_in(home.declarations))));
    }
    if (options_.classic) {
      throw not_classic(name.where,
                        str("the type ", simple, " in a module where it is not declared"),
                        str("write type <cpp> \"", built_in, R"(" from "" as )", simple, ";"));
    }
  }

  /// A generic parameter or a declaration, of the kind that `is_sig` says.
  [[nodiscard]] argument look_up(const ast::name& name, bool is_sig) const {
    const frame& here = *calls_.back();
    const std::string_view kind = is_sig ? "message" : "type";
    const auto require = [&](bool found_sig) {
      if (found_sig != is_sig) {
        reject(name.where, str(name.text, " is not a ", kind),
               is_sig ? str("write a label with it as the payload: Label(", name.text, ")")
                      : "name a type");
      }
    };
    if (const auto bound = here.arguments.find(name.text); bound != here.arguments.end()) {
      require(std::holds_alternative<message_type>(bound->second));
      return bound->second;
    }
    const auto [home, simple] = here.home->split(name);
    data_type type{.name = simple, .used_at = name.where};
    if (const auto found = home->declarations.find(simple); found != home->declarations.end()) {
      require(found->second->is_sig);
      type = {qualifier(*home) + simple, found->second};
    } else if (home->unit.called && !(is_sig && here.home->unit.has_crashes)) {
      require_built_in(name, *home, simple, is_sig);
    }
    if (!is_sig) {
      return type;
    }
    return type.declared != nullptr ? message_type{simple, {{"", type}}, true}
                                    : message_type{simple, {}};
  }

  [[nodiscard]] data_type resolve_type(const ast::name& name) const {
    return std::get<data_type>(look_up(name, false));
  }

  [[nodiscard]] data_type resolve_delegation(const ast::payload& written) const {
    const auto [home, called] = calls_.back()->home->protocol(written.type);
    if (std::ranges::count(called->roles, written.role->text, &ast::name::text) == 0) {
      reject(written.role->where, str(written.role->text, " is not a role of ", written.type.text),
             "name one of its roles");
    }
    return {str(qualifier(*home), called->called.text, "@", written.role->text), nullptr, home,
            called, written.role->text};
  }

  [[nodiscard]] message_type resolve(const ast::message& written) const {
    if (!written.payloads) {
      return std::get<message_type>(look_up(written.label, true));
    }
    constexpr std::size_t max_payloads = 64;
    if (written.payloads->size() > max_payloads) {
      throw diagnostic{severity::undecided, written.label.where,
                       str("there are more payloads than the limit of ", max_payloads)};
    }
    message_type message{written.label.text, {}};
    for (const ast::payload& each : *written.payloads) {
      message.fields.push_back(
          {each.field, each.role ? resolve_delegation(each) : resolve_type(each.type)});
    }
    return message;
  }

  lowered& out_;
  scribble_options options_;
  std::map<std::string, std::size_t> loops_named_; ///< How many have taken each name.
  std::vector<frame*> calls_;
  std::size_t depth_ = 0;
};

} // namespace

std::string message_type::signature() const {
  if (is_sig) {
    return fields[0].type.name;
  }
  std::string written = label + "(";
  for (const field& each : fields) {
    written.append(&each == fields.data() ? "" : ", ").append(each.type.name);
  }
  return written + ")";
}

lowered lower(const scribble_module& home, const ast::protocol& declared) {
  lowered result;
  result.home = &home;
  result.declared = &declared;
  lowering{result}.run();
  return result;
}

} // namespace colloquy::tool
