#pragma once

// What other dialects of Scribble have and this one lacks: how to recognise each feature, and what
// to write instead. Each check throws `diagnostic` if the tokens that come next use one. None of
// their words is reserved, so the checks match only what could not be a label or a name.

#include "options.hpp"

#include <tool/reading/tokens.hpp>

#include <string>
#include <string_view>

namespace colloquy::tool {

/// `features` is a plural, such as "clocks".
[[noreturn]] void unsupported(place where, std::string_view features,
                              const std::string& cure = "rewrite the protocol without them");

/// `A -> B: Label`, anywhere in the file, because such dialects have other headers too.
void refuse_arrows(const tokens& in);

/// `const N = 3`, where a declaration, a parameter or a statement could start.
void refuse_constant(const tokens& in);

/// `const int`, where a payload's type starts.
void refuse_const_type(const tokens& in);

/// `interruptible`, `foreach` and `const`, where a statement starts.
void refuse_foreign_statement(const tokens& in, scribble_options options);

/// The `[1..N]` after the name of `role`.
void refuse_index(const tokens& in, std::string_view role);

/// The `as B` after a role or a parameter in a protocol's header.
void refuse_alias(const tokens& in);

/// The `as B` after an argument of `do`.
void refuse_named_argument(const tokens& in);

} // namespace colloquy::tool
