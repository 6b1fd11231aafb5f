#pragma once

#include "source.hpp"

#include <initializer_list>
#include <string_view>
#include <vector>

namespace colloquy::tool {

enum class token_kind : unsigned char { word, quoted, symbol, pragma, end };

struct token {
  token_kind kind = token_kind::end;
  std::string_view text;
  place where;
};

/// Decides what a comment looks like.
enum class language : unsigned char { scribble, kmc };

/// The tokens of a file, without its spaces and comments, for a parser to walk. Past the last there
/// are endlessly many of the kind `end`. Its checks throw `diagnostic`.
class tokens {
public:
  tokens(const source_file& file, language written_in);

  [[nodiscard]] const token& peek(std::size_t ahead = 0) const;
  [[nodiscard]] bool at(std::string_view text, std::size_t ahead = 0) const {
    return peek(ahead).text == text;
  }
  [[nodiscard]] bool at_end() const { return peek().kind == token_kind::end; }
  [[nodiscard]] const std::vector<token>& all() const { return all_; }

  token consume();
  /// Consumes the next token if it is `text`.
  bool accept(std::string_view text);
  token expect(std::string_view text);
  /// `what` names it for an error.
  token expect(token_kind kind, std::string_view what);

  /// Reports that the next token is not what was `expected`. If it looks like a misspelling of one
  /// of `keywords`, the cure suggests that one.
  [[noreturn]] void fail(const std::string& expected,
                         std::initializer_list<std::string_view> keywords = {}) const;
  /// Refuses the next token, for a common mistake whose `cure` is known.
  [[noreturn]] void advise(const std::string& cure) const;
  /// Refuses a `depth` past the limit.
  void check_depth(std::size_t depth) const;

private:
  std::vector<token> all_;
  std::size_t next_ = 0;
};

} // namespace colloquy::tool
