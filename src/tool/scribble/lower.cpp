// From a Scribble protocol to the `syntax` that the library checks, which has loops but no calls.
//
// A `do` is replaced by the body of its protocol. If the same call with the same arguments is
// already under way, it becomes a jump back to that call's body instead, and the body becomes a
// loop. There are only so many ways to pass the arguments, so the expansion ends.
//
// Recursion that is not in tail position is refused here, while each statement's call and block are
// still known.

#include "lower.hpp"

#include <support/user_text.hpp>

#include <algorithm>
#include <map>
#include <utility>
#include <variant>

namespace colloquy::tool {
namespace {

using detail::term_kind;

/// One call of a protocol.
struct frame {
  name_scope names;
  std::string key{};       ///< The arguments, to recognise the same call.
  std::size_t term = none; ///< Its loop.
  /// The loops that are open, with their terms.
  std::vector<std::pair<std::string, std::size_t>> loops{};
};

/// How control leaves a statement.
struct leaving {
  bool falls_through = true;
  std::size_t jumps_to = none; ///< The outermost loop that it may jump back to.
};

/// Walks the statements of one protocol, and appends their terms to a `lowered`.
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
    enter({{out_.home, out_.home, &declared}}, roles, opaque, declared.called.where);
    out_.written.labels = out_.labels.views();
    for (const std::size_t mark : out_.written.marks) {
      if (mark != none) {
        out_.written.labels[mark] = "crash";
      }
    }
  }

private:
  [[nodiscard]] const name_scope& names() const { return calls_.back()->names; }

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

  /// Expands a call, or jumps back to the same call if it is under way.
  leaving enter(frame call, const std::vector<std::size_t>& roles,
                const std::vector<argument>& arguments, place where) {
    for (std::size_t i = 0; i < roles.size(); ++i) {
      define(call.names.roles, call.names.called->roles[i], roles[i], "role");
      call.key += str(roles[i], ",");
    }
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      define(call.names.arguments, call.names.called->parameters[i].called, arguments[i],
             "parameter");
      const auto* const type = std::get_if<data_type>(&arguments[i]);
      call.key +=
          (type != nullptr ? type->name : std::get<message_type>(arguments[i]).signature()) + ";";
    }
    for (const frame* const earlier : calls_) {
      if (earlier->names.called == call.names.called && earlier->key == call.key) {
        return jump(earlier->term, call.names.called->called.text, where);
      }
    }
    call.term = out_.places.size();
    calls_.push_back(&call);
    const leaving left = block(call.names.called->body, where);
    calls_.pop_back();
    return left;
  }

  /// Adds a sequence. `jump` turns its term into a loop if anything jumps back to it.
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
    const bool crash = names().is_crash(written.messages[0]);
    const std::size_t message = crash ? none : label_of(names().resolve(written.messages[0]));
    const std::size_t sender = names().role(written.subject);
    bool first = true;
    for (const std::size_t receiver : names().distinct_roles(written.roles)) {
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

  leaving choice(const ast::statement& written) {
    const std::size_t own = open({options_.announce ? term_kind::announced : term_kind::choice,
                                  names().role(written.subject)},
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
    const auto [home, called] = names().home->protocol(written.subject);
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
        if (names().is_crash(given)) {
          reject(given.label.where, "a crash is no message, so it cannot be an argument",
                 "write the crash branch in the protocol that is called");
        }
        arguments.emplace_back(names().resolve(given));
      } else if (given.payloads) {
        reject(given.label.where, "this is a message, but the parameter is a type", "pass a type");
      } else {
        arguments.emplace_back(names().resolve_type(given.label));
      }
    }
    return enter({{out_.home, home, called}}, names().distinct_roles(written.roles), arguments,
                 written.where);
  }

  lowered& out_;
  scribble_options options_;
  std::map<std::string, std::size_t> loops_named_; ///< How many loops have wanted each name.
  std::vector<frame*> calls_;
  std::size_t depth_ = 0;
};

} // namespace

lowered lower(const scribble_module& home, const ast::protocol& declared) {
  lowered result;
  result.home = &home;
  result.declared = &declared;
  lowering{result}.run();
  return result;
}

} // namespace colloquy::tool
