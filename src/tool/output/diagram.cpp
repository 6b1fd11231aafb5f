// Draws a protocol as a sequence diagram. Its terms are flattened to rows, which are then written
// for Mermaid or for Graphviz.

#include "output.hpp"

#include <algorithm>

namespace colloquy::tool {
namespace {

/// One line of a sequence diagram.
struct row {
  enum class form : unsigned char { message, loop, alt, otherwise, par, also, end, note };
  form kind;
  std::string text{};
  std::size_t from = 0;
  std::size_t to = 0;
  bool crash = false;

  /// Whether a block starts or ends here. Both, between two branches.
  [[nodiscard]] bool opens() const {
    return kind != form::message && kind != form::note && kind != form::end;
  }
  [[nodiscard]] bool closes() const {
    return kind == form::otherwise || kind == form::also || kind == form::end;
  }
};

void add_rows(const detail::syntax& written, std::size_t index, std::vector<row>& rows) {
  const detail::term& at = written.terms[index];
  const bool chooses =
      at.kind == detail::term_kind::choice || at.kind == detail::term_kind::announced;
  if (at.kind == detail::term_kind::message) {
    rows.push_back({row::form::message, str(written.labels[at.label]), at.role, at.peer, at.crash});
  } else if (at.kind == detail::term_kind::again) {
    rows.push_back({row::form::note, str("repeat ", at.name)});
  } else if (at.kind == detail::term_kind::rec) {
    rows.push_back({row::form::loop, str("rec ", at.name)});
  }
  std::size_t branches = 0;
  for (std::size_t child = index + 1; child < at.end; child = written.terms[child].end) {
    if (at.kind == detail::term_kind::par) {
      ++branches;
      rows.push_back({branches == 1 ? row::form::par : row::form::also, str("branch ", branches)});
    }
    if (chooses) {
      rows.push_back(child == index + 1
                         ? row{row::form::alt, str("choice at ", written.roles[at.role])}
                         : row{row::form::otherwise, "or"});
    }
    add_rows(written, child, rows);
  }
  if (chooses || at.kind == detail::term_kind::rec || at.kind == detail::term_kind::par) {
    rows.push_back({row::form::end});
  }
}

// Participants have made-up ids, because a role may be named like one of Mermaid's keywords.
std::string mermaid(const detail::syntax& written, const std::vector<row>& rows) {
  std::string out = "sequenceDiagram\n";
  for (std::size_t role = 0; role < written.roles.size(); ++role) {
    out += str("  participant r", role, " as ", written.roles[role], "\n");
  }
  std::size_t depth = 1;
  for (const row& each : rows) {
    depth -= each.closes() ? 1U : 0U;
    out.append(2 * depth, ' ');
    switch (each.kind) {
    case row::form::message:
      out += str("r", each.from, each.crash ? "--xr" : "->>r", each.to, ": ");
      break;
    case row::form::note: out += str("Note over r0,r", written.roles.size() - 1, ": "); break;
    case row::form::loop: out += "loop "; break;
    case row::form::alt: out += "alt "; break;
    case row::form::otherwise: out += "else "; break;
    case row::form::par: out += "par "; break;
    case row::form::also: out += "and "; break;
    case row::form::end: out += "end"; break;
    }
    out.append(each.text).append("\n");
    depth += each.opens() ? 1U : 0U;
  }
  return out;
}

std::string margin_text(const row& line) {
  switch (line.kind) {
  case row::form::par: return "par";
  case row::form::also: return "and";
  case row::form::end: return "end";
  default: return line.text;
  }
}

// A grid of points: a column for each role, and one on the left for the blocks.
std::string sequence_dot(const verified& protocol, const std::vector<row>& rows) {
  const std::size_t roles = protocol.written.roles.size();
  std::string out = str("digraph \"", protocol.declared->called.text,
                        "\" {\n  ranksep=0.15;\n  nodesep=0.8;\n  node [shape=point, width=0];\n  "
                        "edge [arrowhead=none];\n");
  std::size_t depth = 0;
  for (std::size_t line = 0; line <= rows.size(); ++line) {
    const row* const each = line == 0 ? nullptr : &rows[line - 1];
    std::string margin;
    if (each != nullptr && each->kind != row::form::message) {
      depth -= each->closes() ? 1U : 0U;
      margin = std::string(depth, '|') + margin_text(*each);
      depth += each->opens() ? 1U : 0U;
    }
    out += str("  { rank=same; m", line, " [shape=plain, label=\"", margin, "\"];");
    for (std::size_t role = 0; role < roles; ++role) {
      out += str(" r", role, "_", line,
                 line == 0 ? str(" [shape=box, label=\"", protocol.written.roles[role], "\"]") : "",
                 ";");
    }
    out += str(" }\n  m", line);
    for (std::size_t role = 0; role < roles; ++role) {
      out += str(" -> r", role, "_", line);
    }
    out += " [style=invis];\n";
    if (each == nullptr) {
      continue;
    }
    out += str("  m", line - 1, " -> m", line, " [style=invis, weight=100];\n");
    for (std::size_t role = 0; role < roles; ++role) {
      out += str("  r", role, "_", line - 1, " -> r", role, "_", line,
                 " [style=dashed, weight=100];\n");
    }
    if (each->kind == row::form::message) {
      out += str("  r", each->from, "_", line, " -> r", each->to, "_", line,
                 each->crash ? " [arrowhead=tee, style=dotted" : " [arrowhead=normal",
                 ", constraint=false, label=\"", each->text, "\"];\n");
    }
  }
  return out + "}\n";
}

} // namespace

std::string write_diagram(const verified& protocol, std::string_view format) {
  std::vector<row> rows;
  add_rows(protocol.written, 0, rows);
  return format == "dot" ? sequence_dot(protocol, rows) : mermaid(protocol.written, rows);
}

} // namespace colloquy::tool
