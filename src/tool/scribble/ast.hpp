#pragma once

// A Scribble module as it was written.

#include "options.hpp"

#include <tool/reading/source.hpp>

#include <optional>
#include <string>
#include <vector>

namespace colloquy::tool::ast {

/// A name, which may be qualified with dots, and where it was written.
struct name {
  std::string text;
  place where;
};

/// `int`, `count: int`, or the delegation `Game@Player`.
struct payload {
  std::string field;
  name type;
  std::optional<name> role;
};

/// A label with its payloads in brackets, or a bare name.
struct message {
  name label;
  std::optional<std::vector<payload>> payloads;
};

struct statement {
  enum class form : unsigned char { transfer, choice, par, rec, jump, call };

  form kind = form::transfer;
  place where;
  name subject{};                  ///< The sender, chooser, loop or called protocol.
  std::vector<message> messages{}; ///< The message, or the generic arguments.
  std::vector<name> roles{};       ///< The receivers, or the role arguments.
  std::vector<std::vector<statement>> blocks{};
};

struct parameter {
  name called;
  bool is_sig = false;
};

struct protocol {
  name called;
  bool aux = false;
  std::vector<parameter> parameters;
  std::vector<name> roles;
  std::vector<bool> may_crash; ///< By role.
  std::vector<statement> body;
};

/// `type <language> "external" from "header" as called;`, or the same with `data` or `sig`.
struct declaration {
  name called;
  bool is_sig = false;
  std::string language;
  name external;
  name header;
};

struct import {
  name target;
  std::optional<name> alias;
};

/// One file.
struct unit {
  std::optional<name> called; ///< With a `module` header, a type is declared or built in.
  bool has_crashes = false;   ///< It is in Teatrino's dialect.
  std::vector<import> imports;
  std::vector<declaration> declarations;
  std::vector<protocol> protocols;
};

/// Throws `diagnostic`.
unit parse(const source_file& file, scribble_options options);

} // namespace colloquy::tool::ast
