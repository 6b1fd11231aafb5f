#include "unsupported.hpp"

namespace colloquy::tool {
namespace {

bool at_word(const tokens& in, std::size_t ahead) {
  return in.peek(ahead).kind == token_kind::word;
}

/// Whether the next word starts a message, as in `foreach(i: int) from A to B`, and no statement
/// of another kind, as in `foreach (i: 1..N) { ... }`.
bool starts_message(const tokens& in) {
  if (!in.at("(", 1)) {
    return in.at("from", 1) || in.at(".", 1);
  }
  std::size_t ahead = 2;
  for (; !in.at(")", ahead) && !in.at(";", ahead) && in.peek(ahead).kind != token_kind::end;
       ++ahead) {
    if (in.at(".", ahead) && in.at(".", ahead + 1)) {
      return false;
    }
  }
  return !in.at("{", ahead + 1);
}

} // namespace

void unsupported(place where, std::string_view features, const std::string& cure) {
  throw diagnostic{severity::undecided, where, str(features, " are not supported"), cure};
}

void refuse_arrows(const tokens& in) {
  for (std::size_t ahead = 1; in.peek(ahead).kind != token_kind::end; ++ahead) {
    std::size_t after = ahead + 1;
    if (in.at("-", ahead) && in.at(">", after)) {
      after += in.at(">", after + 1) ? 2U : 1U;
    } else if (!in.at("\xe2\x86\x92", ahead)) { // U+2192, the arrow of papers
      continue;
    }
    if (at_word(in, ahead - 1) && at_word(in, after)) {
      const bool labelled = in.at(":", after + 1) && at_word(in, after + 2);
      unsupported(in.peek(ahead).where, "messages in the form A -> B: Label",
                  str("write ", labelled ? in.peek(after + 2).text : "Label", "() from ",
                      in.peek(ahead - 1).text, " to ", in.peek(after).text,
                      "; with any payload types in the parentheses, inside global protocol "
                      "Name(role ",
                      in.peek(ahead - 1).text, ", role ", in.peek(after).text, ") { ... }"));
    }
  }
}

void refuse_constant(const tokens& in) {
  if (in.at("const") && at_word(in, 1)) {
    unsupported(in.peek().where, "const declarations",
                "remove it; send a number that roles need as a payload, as in Count(int), and "
                "declare each role by a name of its own");
  }
}

void refuse_const_type(const tokens& in) {
  if (in.at("const") && at_word(in, 1)) {
    unsupported(in.peek().where, "const payloads",
                "leave out const: the receiver gets a value of its own");
  }
}

void refuse_foreign_statement(const tokens& in, scribble_options options) {
  if ((!in.at("interruptible") && !in.at("foreach") && !in.at("const")) || starts_message(in)) {
    return;
  }
  refuse_constant(in);
  if (in.at("interruptible")) {
    unsupported(in.peek().where, "interruptible blocks",
                str("let the role that interrupts choose wherever it may: choice at A { GoOn() "
                    "from A to B; ... } or { Stop() from A to B; }",
                    options.classic ? ""
                                    : "; or, if A sends B nothing else meanwhile, write par { ... "
                                      "} and { Stop() from A to B; }"));
  }
  if (in.at("foreach")) {
    unsupported(in.peek().where, "foreach loops",
                "write the body once for each role, or call it with do for each; to repeat it, "
                "write rec Loop { choice at A { ... continue Loop; } or { ... } }");
  }
}

void refuse_index(const tokens& in, std::string_view role) {
  if (in.at("[")) {
    unsupported(in.peek().where, "indexed roles",
                str("declare each as a role of its own, as in role ", role, "1, role ", role,
                    "2, and use those names; or write the protocol in C++, with cq::family"));
  }
}

void refuse_alias(const tokens& in) {
  if (in.at("as") && at_word(in, 1)) {
    unsupported(in.peek().where, "aliases in the form A as B",
                str("declare only the name that the body uses: write ", in.peek(1).text,
                    " in place of both"));
  }
}

void refuse_named_argument(const tokens& in) {
  if (in.at("as") && at_word(in, 1)) {
    unsupported(in.peek().where, "arguments in the form A as B",
                str("leave out 'as ", in.peek(1).text,
                    "', and list the arguments in the order of the called protocol's header"));
  }
}

} // namespace colloquy::tool
