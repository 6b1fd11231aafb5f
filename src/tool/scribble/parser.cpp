// A recursive-descent parser for Scribble. No word is reserved, so it looks a token or two ahead to
// tell a keyword from a label. It also recognises the features of other dialects, so that the error
// can name them (unsupported.hpp).

#include "ast.hpp"
#include "unsupported.hpp"

#include <tool/reading/tokens.hpp>

#include <algorithm>

namespace colloquy::tool::ast {
namespace {

class parser {
public:
  parser(const source_file& file, scribble_options options)
      : in_{file, language::scribble}, options_{options} {}

  unit read() {
    unit read;
    read.has_crashes = has_crashes_;
    while (in_.peek().kind == token_kind::pragma) {
      read_pragma(in_.consume());
    }
    refuse_arrows(in_);
    if (in_.accept("module")) {
      read.called = dotted("the module's name");
      in_.expect(";");
    }
    while (!in_.at_end()) {
      refuse_constant(in_);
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
  /// Reports `feature` as unsupported if the token at `ahead` is one of `words`.
  void refuse(std::initializer_list<std::string_view> words, std::string_view feature,
              std::size_t ahead = 0) const {
    for (const std::string_view word : words) {
      if (in_.at(word, ahead)) {
        unsupported(in_.peek(ahead).where, feature);
      }
    }
  }

  /// Whether roles may crash: the file has `reliable role`, or the pragma, anywhere in it.
  [[nodiscard]] bool is_in_crash_dialect() const {
    const auto switches = [](const token& one, const token& next) {
      return one.kind == token_kind::pragma
                 ? one.text.find("ErrorHandlingCrashBranch") != std::string_view::npos
                 : one.text == "reliable" && next.text == "role";
    };
    const auto found = std::ranges::adjacent_find(in_.all(), switches);
    if (found != in_.all().end() && options_.classic) {
      throw not_classic(found->where, "roles that may crash", "");
    }
    return found != in_.all().end();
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

  name role(std::string_view what) {
    name read = simple(what);
    refuse_index(in_, read.text);
    return read;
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
    read.is_sig = in_.consume().text == "sig";
    in_.expect("<");
    read.language = simple("a schema, such as cpp").text;
    while (in_.accept("+")) {
      read.language += '+';
    }
    in_.expect(">");
    read.external = quoted();
    if (in_.accept("from")) {
      read.header = quoted();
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
        refuse_constant(in_);
        const bool is_sig = in_.accept("sig");
        if (!is_sig && !in_.accept("type") && !in_.accept("data")) {
          in_.fail("'sig', 'type' or 'data'", {"sig", "type", "data"});
        }
        parameter declared{simple("a parameter's name"), is_sig};
        refuse_alias(in_);
        return declared;
      });
      in_.expect(">");
    }
    in_.expect("(");
    read.roles = list_of([&] {
      refuse_constant(in_);
      read.may_crash.push_back(has_crashes_ && !in_.accept("reliable"));
      if (!in_.accept("role")) {
        in_.fail("'role'", {"role", "reliable"});
      }
      name declared = role("a role's name");
      refuse_alias(in_);
      return declared;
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

  /// Consumes `word`, unless it is the label of a message, as in `choice() from A to B`.
  bool keyword(std::string_view word) {
    return !in_.at("(", 1) && !in_.at("from", 1) && in_.accept(word);
  }

  /// Blocks with `word` between them.
  std::vector<std::vector<statement>> read_branches(std::string_view word, std::size_t depth) {
    std::vector<std::vector<statement>> branches;
    branches.push_back(read_block(depth + 1));
    while (in_.at("{", 1) && !in_.at("par") && !in_.at("interruptible")) {
      in_.expect(word);
      branches.push_back(read_block(depth + 1));
    }
    if (in_.at("{")) {
      in_.advise(str("write '", word, "' between two branches"));
    }
    return branches;
  }

  statement read_statement(std::size_t depth) {
    statement read{.where = in_.peek().where};
    refuse_foreign_statement(in_, options_);
    if (keyword("choice")) {
      read.kind = statement::form::choice;
      in_.expect("at");
      read.subject = role("the role that chooses");
      read.blocks = read_branches("or", depth);
      return read;
    }
    if (in_.at("par") && in_.at("{", 1)) {
      if (options_.classic) {
        throw not_classic(read.where, "par", "");
      }
      in_.consume();
      read.kind = statement::form::par;
      read.blocks = read_branches("and", depth);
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
      read.messages = list_of([&] {
        message argument = read_message();
        refuse_named_argument(in_);
        return argument;
      });
      in_.expect(">");
    }
    in_.expect("(");
    read.roles = list_of([&] {
      name argument = role("a role");
      refuse_named_argument(in_);
      return argument;
    });
    in_.expect(")");
  }

  void read_transfer(statement& read) {
    refuse({"@"}, "refinements");
    if (!in_.at("(", 1) && !in_.at("from", 1) && !in_.at(".", 1) && !in_.at("(")) {
      refuse({"connect", "disconnect", "wrap"}, "explicit connections");
      refuse({"connect"}, "explicit connections", 1);
      refuse({"nested", "protocol"}, "nested protocols");
      refuse({"calls"}, "nested protocols", 1);
      if (in_.at("parallel") && in_.at("{", 1)) {
        in_.advise("write par { ... } and { ... }");
      }
      if (in_.peek().kind != token_kind::word || !in_.at("to", 2)) {
        in_.fail("a statement or '}'", {"choice", "par", "rec", "continue", "do"});
      }
    }
    read.messages.push_back(read_message());
    refuse({"connect"}, "explicit connections");
    in_.expect("from");
    read.subject = role("the sender");
    in_.expect("to");
    read.roles = list_of([&] { return role("a receiver"); });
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
      in_.consume();
    }
    refuse_const_type(in_);
    read.type = dotted("a type");
    refuse({"{"}, "refinements");
    if (in_.at(":")) {
      in_.advise("write a plain name, such as string; type <cpp> gives a C++ type one");
    }
    if (in_.peek().kind == token_kind::word) {
      in_.advise(str("a field's name comes first: write ", in_.peek().text, ": ", read.type.text));
    }
    if (in_.accept("@")) {
      read.role = role("a role");
    }
    return read;
  }

  tokens in_;
  scribble_options options_;
  bool has_crashes_ = is_in_crash_dialect();
};

} // namespace

unit parse(const source_file& file, scribble_options options) {
  return parser{file, options}.read();
}

} // namespace colloquy::tool::ast
