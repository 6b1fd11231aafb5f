#include "ast.hpp"

#include <tool/reading/tokens.hpp>

#include <algorithm>

namespace colloquy::tool::ast {
namespace {

class parser {
public:
  explicit parser(const source_file& file) : in_{file, language::scribble} {}

  unit read() {
    unit read;
    read.has_crashes = has_crashes_;
    while (in_.peek().kind == token_kind::pragma) {
      read_pragma(in_.take());
    }
    if (in_.accept("module")) {
      read.called = dotted("the module's name");
      in_.expect(";");
    }
    while (!in_.at_end()) {
      if (in_.accept("import")) {
        read.imports.push_back({dotted("a module's name"), {}});
        if (in_.accept("as")) {
          read.imports.back().alias = simple("an alias");
        }
        in_.expect(";");
      } else if (in_.at("type") || in_.at("data") || in_.at("sig")) {
        read.declarations.push_back(read_declaration());
      } else {
        read.protocols.push_back(read_protocol());
      }
    }
    return read;
  }

private:
  [[noreturn]] static void unsupported(place where, std::string_view feature) {
    throw diagnostic{severity::undecided, where, str(feature, " are not supported"),
                     "rewrite the protocol without them"};
  }

  void refuse(std::initializer_list<std::string_view> words, std::string_view feature,
              std::size_t ahead = 0) const {
    for (const std::string_view word : words) {
      if (in_.at(word, ahead)) {
        unsupported(in_.peek(ahead).where, feature);
      }
    }
  }

  static bool is_in_crash_dialect(const std::vector<token>& all) {
    const auto switches = [](const token& one, const token& next) {
      return one.kind == token_kind::pragma
                 ? one.text.find("ErrorHandlingCrashBranch") != std::string_view::npos
                 : one.text == "reliable" && next.text == "role";
    };
    return std::ranges::adjacent_find(all, switches) != all.end();
  }

  /// Other pragmas only change what nuscr prints or checks.
  static void read_pragma(const token& pragma) {
    if (pragma.text.find("NestedProtocols") != std::string_view::npos) {
      unsupported(pragma.where, "nested protocols");
    }
    if (pragma.text.find("Refinement") != std::string_view::npos) {
      unsupported(pragma.where, "refinements");
    }
  }

  name simple(std::string_view what) {
    const token word = in_.expect(token_kind::word, what);
    return {std::string{word.text}, word.where};
  }

  name dotted(std::string_view what) {
    name whole = simple(what);
    while (in_.accept(".")) {
      whole.text.append(".").append(simple(what).text);
    }
    return whole;
  }

  name quoted() {
    const token word = in_.expect(token_kind::quoted, "a name in double quotes");
    return {std::string{word.text.substr(1, word.text.size() - 2)}, word.where};
  }

  template <class Read> auto list_of(Read read) {
    std::vector<decltype(read())> all;
    do {
      all.push_back(read());
    } while (in_.accept(","));
    return all;
  }

  declaration read_declaration() {
    declaration read;
    read.is_sig = in_.take().text == "sig";
    in_.expect("<");
    read.schema = simple("a schema, such as cpp").text;
    while (in_.accept("+")) {
      read.schema += '+';
    }
    in_.expect(">");
    read.external = quoted();
    if (in_.accept("from")) {
      read.origin = quoted();
    }
    in_.expect("as");
    read.called = simple("a name for the type");
    in_.expect(";");
    return read;
  }

  protocol read_protocol() {
    protocol read;
    for (bool more = true; more;) {
      refuse({"explicit"}, "explicit connections");
      refuse({"nested"}, "nested protocols");
      refuse({"timed"}, "clocks");
      refuse({"local"}, "local protocols");
      read.aux = read.aux || in_.at("aux");
      more = in_.accept("aux") || in_.accept("global");
    }
    if (!in_.accept("protocol")) {
      in_.fail("a protocol or a declaration",
               {"protocol", "global", "aux", "module", "import", "type", "data", "sig"});
    }
    read.called = simple("the protocol's name");
    if (in_.accept("<")) {
      read.parameters = list_of([&] {
        const bool is_sig = in_.accept("sig");
        if (!is_sig && !in_.accept("type") && !in_.accept("data")) {
          in_.fail("'sig', 'type' or 'data'", {"sig", "type", "data"});
        }
        return parameter{simple("a parameter's name"), is_sig};
      });
      in_.expect(">");
    }
    in_.expect("(");
    read.roles = list_of([&] {
      read.may_crash.push_back(has_crashes_ && !in_.accept("reliable"));
      if (!in_.accept("role")) {
        in_.fail("'role'", {"role", "reliable"});
      }
      return simple("a role's name");
    });
    refuse({";"}, "nested protocols");
    in_.expect(")");
    refuse({"@"}, "refinements");
    read.body = read_block(0);
    return read;
  }

  std::vector<statement> read_block(std::size_t depth) {
    in_.check_depth(depth);
    in_.expect("{");
    std::vector<statement> block;
    while (!in_.accept("}")) {
      block.push_back(read_statement(depth));
    }
    return block;
  }

  /// A keyword is a label wherever a message could go on from it.
  bool keyword(std::string_view word) {
    return !in_.at("(", 1) && !in_.at("from", 1) && in_.accept(word);
  }

  statement read_statement(std::size_t depth) {
    statement read{.where = in_.peek().where};
    if (keyword("choice")) {
      read.kind = statement::form::choice;
      in_.expect("at");
      read.subject = simple("the role that chooses");
      do {
        read.blocks.push_back(read_block(depth + 1));
      } while (in_.at("{", 1) && (in_.expect("or"), true));
      if (in_.at("{")) {
        in_.advise("write 'or' between two branches");
      }
      return read;
    }
    if (keyword("rec")) {
      read.kind = statement::form::rec;
      read.subject = simple("the loop's name");
      refuse({"["}, "refinements");
      read.blocks.push_back(read_block(depth + 1));
      return read;
    }
    if (keyword("continue")) {
      read.kind = statement::form::jump;
      read.subject = simple("the loop's name");
    } else if (keyword("do")) {
      read_call(read);
    } else {
      read_transfer(read);
    }
    refuse({"@", "["}, "refinements");
    refuse({"within"}, "clocks");
    in_.expect(";");
    return read;
  }

  void read_call(statement& read) {
    read.kind = statement::form::call;
    read.subject = dotted("a protocol's name");
    if (in_.accept("<")) {
      read.messages = list_of([&] { return read_message(); });
      in_.expect(">");
    }
    in_.expect("(");
    read.roles = list_of([&] { return simple("a role"); });
    in_.expect(")");
  }

  void read_transfer(statement& read) {
    refuse({"@"}, "refinements");
    if (!in_.at("(", 1) && !in_.at("from", 1) && !in_.at(".", 1) && !in_.at("(")) {
      refuse({"connect", "disconnect", "wrap"}, "explicit connections");
      refuse({"connect"}, "explicit connections", 1);
      refuse({"nested", "protocol"}, "nested protocols");
      refuse({"calls"}, "nested protocols", 1);
      if (in_.peek().kind != token_kind::word || !in_.at("to", 2)) {
        in_.fail("a statement or '}'", {"choice", "rec", "continue", "do"});
      }
    }
    read.messages.push_back(read_message());
    refuse({"connect"}, "explicit connections");
    in_.expect("from");
    read.subject = simple("the sender");
    in_.expect("to");
    read.roles = list_of([&] { return simple("a receiver"); });
  }

  message read_message() {
    message read{in_.at("(") ? name{"", in_.peek().where} : dotted("a message"), {}};
    if (in_.accept("(")) {
      read.payloads =
          in_.at(")") ? std::vector<payload>{} : list_of([&] { return read_payload(); });
      in_.expect(")");
    }
    return read;
  }

  payload read_payload() {
    payload read;
    if (in_.at(":", 1) && !in_.at(":", 2)) {
      read.field = simple("a field's name").text;
      in_.take();
    }
    read.type = dotted("a type");
    refuse({"{"}, "refinements");
    if (in_.at(":")) {
      in_.advise("write a plain name, such as string; type <cpp> gives a C++ type one");
    }
    if (in_.peek().kind == token_kind::word) {
      in_.advise(str("a field's name comes first: write ", in_.peek().text, ": ", read.type.text));
    }
    if (in_.accept("@")) {
      read.role = simple("a role");
    }
    return read;
  }

  tokens in_;
  bool has_crashes_ = is_in_crash_dialect(in_.all());
};

} // namespace

unit parse(const source_file& file) { return parser{file}.read(); }

} // namespace colloquy::tool::ast
