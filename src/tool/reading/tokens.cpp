#include "tokens.hpp"

#include <support/user_text.hpp>

#include <tao/pegtl.hpp>

#include <algorithm>

namespace colloquy::tool {
namespace {

namespace grammar {

using namespace tao::pegtl; // NOLINT(google-build-using-namespace)

/// With the no-break and zero-width spaces that come with pasted text.
struct blank : sor<space, utf8::one<0xa0, 0x202f, 0x3000, 0xfeff>, utf8::range<0x2000, 0x200b>> {};
template <char... Start> struct line_comment : seq<string<Start...>, until<eolf>> {};
struct c_comment : seq<string<'/', '*'>, until<string<'*', '/'>>> {};
struct ml_line_comment : line_comment<'(', '*', ')'> {};
struct ml_open : string<'(', '*'> {};
struct ml_close : string<'*', ')'> {};
struct pragma : seq<string<'(', '*', '#'>, until<string<'#', '*', ')'>>> {};

struct scribble_gap : star<sor<blank, line_comment<'/', '/'>, c_comment, ml_line_comment>> {};
struct kmc_gap : star<sor<blank, line_comment<'-', '-'>, c_comment>> {};
struct word : plus<identifier_other> {};
struct quoted : seq<one<'"'>, until<one<'"'>, not_one<'\n'>>> {};
struct symbol : sor<utf8::any, any> {};

} // namespace grammar

using input = tao::pegtl::memory_input<tao::pegtl::tracking_mode::lazy>;

/// Moves past `Rule` if the input starts with it, and otherwise stays where it is.
template <class Rule> bool consume_rule(input& in) {
  return tao::pegtl::parse<Rule, tao::pegtl::nothing, tao::pegtl::normal,
                           tao::pegtl::apply_mode::nothing, tao::pegtl::rewind_mode::required>(in);
}

/// Moves past the rest of a `(* ... *)` comment. Returns false if it is never closed. These
/// comments nest, so it counts their depth, which cannot overflow the stack as recursion could.
bool consume_ml_comment(input& in) {
  for (std::size_t depth = 1; !in.empty();) {
    if (consume_rule<grammar::ml_line_comment>(in)) {
      continue;
    }
    if (consume_rule<grammar::ml_open>(in)) {
      ++depth;
    } else if (!consume_rule<grammar::ml_close>(in)) {
      in.bump();
    } else if (--depth == 0) {
      return true;
    }
  }
  return false;
}

} // namespace

tokens::tokens(const source_file& file, language written_in) {
  const bool scribble = written_in == language::scribble;
  input in{file.text.data(), file.text.size(), ""};
  for (;;) {
    scribble ? consume_rule<grammar::scribble_gap>(in) : consume_rule<grammar::kmc_gap>(in);
    const char* const start = in.current();
    const place where{&file, static_cast<std::size_t>(start - file.text.data())};
    const std::string_view rest{start, in.size()};
    token_kind kind = token_kind::symbol;
    if (in.empty()) {
      all_.push_back({token_kind::end, {}, where});
      return;
    }
    if (scribble && rest.starts_with("(*#") && consume_rule<grammar::pragma>(in)) {
      kind = token_kind::pragma;
    } else if (rest.starts_with("/*") || (scribble && consume_rule<grammar::ml_open>(in))) {
      if (rest.starts_with("/*") || rest.starts_with("(*#") || !consume_ml_comment(in)) {
        throw diagnostic{severity::rejected, where, "this comment is never closed",
                         rest[0] == '/' ? "end it with */" : "end it with *)"};
      }
      continue;
    } else if (consume_rule<grammar::word>(in)) {
      kind = token_kind::word;
    } else if (consume_rule<grammar::quoted>(in)) {
      kind = token_kind::quoted;
    } else {
      consume_rule<grammar::symbol>(in);
    }
    all_.push_back({kind, {start, in.current()}, where});
    constexpr std::size_t max_word_size = 200;
    if (kind == token_kind::word && all_.back().text.size() > max_word_size) {
      throw diagnostic{severity::undecided, where,
                       str("this name is longer than the limit of ", max_word_size, " characters")};
    }
  }
}

const token& tokens::peek(std::size_t ahead) const {
  return all_[std::min(next_ + ahead, all_.size() - 1)];
}

token tokens::consume() {
  const token consumed = peek();
  ++next_;
  return consumed;
}

bool tokens::accept(std::string_view text) {
  const bool found = at(text);
  next_ += found ? 1 : 0;
  return found;
}

token tokens::expect(std::string_view text) {
  if (!at(text)) {
    fail(str("'", text, "'"), {text});
  }
  return consume();
}

token tokens::expect(token_kind kind, std::string_view what) {
  if (peek().kind != kind) {
    fail(std::string{what});
  }
  return consume();
}

void tokens::fail(const std::string& expected,
                  std::initializer_list<std::string_view> keywords) const {
  const token& found = peek();
  std::string cure = str("write ", expected, " here");
  if (const std::string hint = detail::did_you_mean(found.text, keywords);
      found.kind == token_kind::word && !hint.empty()) {
    cure = hint.substr(2);
  } else if (found.kind == token_kind::symbol && found.text.size() > 1) {
    cure = "names are made of ASCII letters, digits and _, and quotes are straight";
  }
  throw diagnostic{severity::rejected, found.where,
                   str("expected ", expected, ", found ",
                       at_end() ? "the end of the file" : str("'", found.text.substr(0, 40), "'")),
                   cure};
}

void tokens::advise(const std::string& cure) const {
  throw diagnostic{severity::rejected, peek().where,
                   str("did not expect '", peek().text.substr(0, 40), "' here"), cure};
}

void tokens::check_depth(std::size_t depth) const {
  if (depth > max_nesting) {
    throw diagnostic{severity::undecided, peek().where,
                     str("this is nested deeper than the limit of ", max_nesting), "flatten it"};
  }
}

} // namespace colloquy::tool
