#include <support/catch.hpp>
#include <support/scratch.hpp>

#include <tool/output/output.hpp>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace scribble_tests {

using namespace colloquy::tool;

/// Each finding, after its exit code.
std::string findings(const std::string& text, scribble_options options = {}) {
  std::string all;
  const auto add = [&](const diagnostic& each) {
    all += str("[", static_cast<std::size_t>(each.level), "] ", each.what(), "\n");
  };
  try {
    const library read{{"test.scr", text}, {}, options};
    std::ranges::for_each(check_module(read.main()), add);
  } catch (const diagnostic& wrong) {
    add(wrong);
  }
  return all;
}

std::string among_two(const std::string& body) {
  return findings("protocol P(role A, role B) { " + body + " }");
}

std::string projected(const library& read, std::size_t role) {
  return write_projection(verify(read.main(), read.main().unit.protocols.at(0)), role, "scribble");
}

TEST_CASE("both dialects are read") {
  const library read{{"test.scr", R"(
    (*) a line (* that opens nothing
    (* nested (* twice *) *) /* and C's */ // and C++'s
    global protocol Main(role A, role B, role C) {
      1a(count: int, string) from A to B, C;
      () from B to A;
      rec from A to B;
      choice at A { do Part<Go(int), bool>(A, B); } or { stop from A to B; }
      done() from B to A;
    }
    aux protocol Part<sig M, type T>(role X, role Y) { M from X to Y; back(T) from Y to X; })"},
                     {}};
  CHECK(projected(read, 0) == R"(local protocol Main_A(self A, role B, role C) {
  1a(int, string) to B;
  1a(int, string) to C;
  () from B;
  rec() to B;
  choice at A {
    Go(int) to B;
    back(bool) from B;
    done() from B;
  } or {
    stop() to B;
    done() from B;
  }
}
)");
}

TEST_CASE("a do that swaps its roles comes round in two steps") {
  const library read{{"test.scr", "protocol P(role A, role B) { m from A to B; do P(B, A); }"}, {}};
  CHECK_THAT(projected(read, 0),
             mentions("rec S0 {\n    m() to B;\n    m() from B;\n    continue S0;\n  }"));
}

TEST_CASE("imports are found by name or alias and may be circular") {
  const scratch_folder folder;
  folder.write("lib/shop/Types.scr",
               R"(module shop.Types; import app.Main; data <cpp> "int" from "" as Cents;
    aux global protocol Pay(role P, role Q) { pay(Cents) from P to Q; })");
  const auto main = folder.write("app/Main.scr", R"(module app.Main; import shop.Types as T;
    global protocol Main(role A, role B) { price(T.Cents) from B to A; do T.Pay(A, B); })");
  CHECK_THAT(projected({source_file::read(main), {folder.path / "lib"}}, 0),
             mentions("pay(shop.Types.Cents) to B"));
  CHECK_THROWS_WITH(library(source_file::read(main), {}),
                    mentions("--import-path with the folder that holds shop/Types.scr"));
}

TEST_CASE("an error has its place and an excerpt and a cure") {
  CHECK(findings("protocol P(role A,\n\tRole B) {}") ==
        "[1] test.scr:2:2: error: expected 'role', found 'Role'\n"
        "  2 |  Role B) {}\n"
        "    |  ^\n"
        "  help: did you mean role?\n");
  CHECK_THAT(findings("/* \xc3\xa9\x1b */ !"),
             mentions(":1:10: ") && mentions("\xc3\xa9\\x1b */ !"));
}

TEST_CASE("mistakes are rejected in their own terms") {
  CHECK_THAT(among_two("m from A to b;"),
             mentions("[1] ") && mentions("b is not a role of P") && mentions("did you mean B?"));
  CHECK_THAT(among_two("m from A to B, B;"), mentions("[1] ") && mentions("B is listed twice"));
  CHECK_THAT(among_two("chioce at A { m from A to B; }"),
             mentions("[1] ") && mentions("did you mean choice?"));
  CHECK_THAT(among_two("m from A to B"), mentions("[1] ") && mentions("expected ';'"));
  CHECK_THAT(among_two("m from A to B; continue X;"),
             mentions("[1] ") && mentions("inside no loop named X"));
  CHECK_THAT(among_two("rec X { m from A to B; continue X; n from A to B; }"),
             mentions("[1] ") && mentions("unreachable"));
  CHECK_THAT(among_two("m from A to B; do P(A, B); n from A to B;"),
             mentions("[1] ") && mentions("unreachable"));
  CHECK_THAT(
      among_two("choice at A { m from A to B; do P(A, B); } or { n from A to B; } o from A to B;"),
      mentions("[1] ") && mentions("recursion must come last"));
  CHECK_THAT(among_two("do P(A, B);"), mentions("[1] ") && mentions("unguarded"));
  CHECK_THAT(among_two("do P(A);"), mentions("[1] ") && mentions("takes 2 roles"));
  CHECK_THAT(among_two("do Q(A, B);"), mentions("[1] ") && mentions("no protocol Q"));
  CHECK_THAT(among_two("m(P@C) from A to B;"),
             mentions("[1] ") && mentions("C is not a role of P"));
  CHECK_THAT(among_two("choice at A { m(int) from A to B; } or { m(bool) from A to B; }"),
             mentions("[1] ") && mentions("only their payloads differ"));
  CHECK_THAT(among_two("(* open"), mentions("[1] ") && mentions("never closed"));
  CHECK_THAT(findings("module test; protocol P(role A, role B) { m(Cents) from A to B; }"),
             mentions("[1] ") && mentions("the type Cents is not declared"));
  CHECK_THAT(findings("protocol P(role A, role A) {}"),
             mentions("[1] ") && mentions("already a role named A"));
  CHECK_THAT(
      findings(
          "aux protocol P(role A, role B) { rec X { m from A to B; continue X; } n from A to B; }"),
      mentions("[1] ") && mentions("unreachable"));
}

TEST_CASE("unused roles and liveness that needs fairness are warned of") {
  CHECK_THAT(findings("protocol P(role A, role B, role C) { m from A to B; }"),
             mentions("[0] ") && mentions("C is never used"));
  CHECK_THAT(findings("protocol P(role A, role B, role C) { rec X { choice at A { m from A to B; "
                      "continue X; } or { n from A to B, C; } } }"),
             mentions("[0] ") && mentions("C goes on only if A chooses fairly"));
  CHECK(among_two("rec X { choice at A { m from A to B; continue X; } or { n from A to B; } }")
            .empty());
}

TEST_CASE("unsupported features are named") {
  CHECK_THAT(among_two("connect A to B;"),
             mentions("[3] ") && mentions("explicit connections are not supported"));
  CHECK_THAT(among_two("A calls P(A, B);"),
             mentions("[3] ") && mentions("nested protocols are not supported"));
  CHECK_THAT(among_two("m(x: int{x > 0}) from A to B;"),
             mentions("[3] ") && mentions("refinements are not supported"));
  CHECK_THAT(among_two("m() from A to B within [0;1];"),
             mentions("[3] ") && mentions("clocks are not supported"));
}

TEST_CASE("features of other dialects are named wherever they stand") {
  const std::string after_a_choice = "choice at A { m from A to B; } ";
  for (const auto& [body, feature] : std::vector<std::pair<std::string, std::string>>{
           {"interruptible { m from A to B; } with { stop() by B; }", "interruptible blocks"},
           {"interruptible Film: { m from A to B; }", "interruptible blocks"},
           {after_a_choice + "interruptible { m from A to B; }", "interruptible blocks"},
           {"foreach (i: 1..N) { m from A to W[i]; }", "foreach loops"},
           {"foreach (w in Workers) { m from A to w; }", "foreach loops"},
           {"foreach W[i: 1, N] { m from A to W[i]; }", "foreach loops"},
           {"const N = 3;", "const declarations"},
           {"m(text: const string) from A to B;", "const payloads"},
           {"m from A[1] to B;", "indexed roles"},
           {"m from A to B[i + 1];", "indexed roles"},
           {"choice at A[1] { m from A to B; }", "indexed roles"},
           {"do P(A[1], B);", "indexed roles"},
           {"do P(A as B, B as A);", "arguments in the form A as B"},
           {"do P<m() as M>(A, B);", "arguments in the form A as B"},
           {"A->B: m(int);", "messages in the form A -> B: Label"}}) {
    CHECK_THAT(among_two(body), mentions("[3] ") && mentions(feature + " are not supported"));
  }
  CHECK_THAT(findings("module m; const N = 1..3;"),
             mentions("[3] ") && mentions("const declarations"));
  CHECK_THAT(findings("protocol P(role A, role W[1..N]) {}"), mentions("role W1, role W2"));
  CHECK_THAT(findings("protocol P(role client as C) {}"), mentions("write C in place of both"));
  CHECK_THAT(findings("protocol P { roles C, S; C -> S: Hello }"),
             mentions("[3] ") && mentions("write Hello() from C to S;"));
}

TEST_CASE("what the help says to write in their place is accepted") {
  for (const std::string body : {"rec Film { m from B to A; choice at A { GoOn() from A to B; "
                                 "continue Film; } or { Stop() from A to B; } }",
                                 "par { m from B to A; } and { Stop() from A to B; }",
                                 "Count(int) from A to B; rec Loop { choice at A { m from A to B; "
                                 "continue Loop; } or { n from A to B; } }"}) {
    CHECK(among_two(body).empty());
  }
}

TEST_CASE("no word of another dialect is reserved") {
  for (const std::string word : {"par", "and", "const", "foreach", "interruptible", "as"}) {
    const std::string text =
        str("protocol ", word, "(role ", word, ", role B) { ", word, " from ", word, " to B; ",
            word, "(", word, ": ", word, ", ", word, ") from B to ", word, "; choice at ", word,
            " { ", word, "() from ", word, " to B; } ", word, " from B to ", word, "; rec ", word,
            " { m from B to ", word, "; continue ", word, "; } }");
    CHECK(findings(text).empty());
    CHECK(findings(text, {.classic = true}).empty());
  }
}

TEST_CASE("built-in types need no declaration in a module unless it is read as classic") {
  const std::string protocol = "protocol P(role A, role B) { m(String) from A to B; }";
  const std::string declaration = R"(type <cpp> "std::string" from "" as String;)";
  CHECK(findings("module test;" + protocol).empty());
  CHECK_THAT(findings("module test;" + protocol, {.classic = true}),
             mentions("[1] ") && mentions("--classic does not allow the type String") &&
                 mentions(declaration));
  CHECK(findings("module test;" + declaration + protocol, {.classic = true}).empty());
  CHECK_THAT(findings("module test; protocol P(role A, role B) { int from A to B; }"),
             mentions("[1] ") && mentions("the message int is not declared"));
}

TEST_CASE("classic refuses the crash dialect") {
  for (const std::string text : {"protocol P(reliable role A, role B) { m from A to B; }",
                                 "(*# ErrorHandlingCrashBranch #*) protocol P(role A) {}"}) {
    CHECK_THAT(findings(text, {.classic = true}),
               mentions("[1] ") && mentions("--classic does not allow roles that may crash"));
  }
}

std::string repeated(const std::string& text, std::size_t times) {
  std::string all;
  for (; times > 0; --times) {
    all += text;
  }
  return all;
}

TEST_CASE("input past a limit is refused") {
  CHECK_THAT(among_two(repeated("rec X {", 2000)),
             mentions("[3] ") && mentions("deeper than the limit of 200"));
  CHECK_THAT(among_two(repeated("(*", 200'000) + " "), mentions("never closed"));
  CHECK_THAT(among_two(repeated("m from A to B;", 30'000)),
             mentions("[3] ") && mentions("limit of 20000 steps"));
  CHECK_THAT(
      findings(
          "protocol P(role A, role B, role C, role D, role E, role F, role G, role H, role I) {"
          "choice at A { m from A to B; do P(B, A, C, D, E, F, G, H, I); } or { n from A to B; do "
          "P(B, C, D, E, F, G, H, I, A); } }"),
      mentions("[3] ") && mentions("with each do expanded"));
}

TEST_CASE("text from a declaration cannot become code") {
  const auto generate = [](const std::string& type, const std::string& header) {
    const library read{
        {"test.scr", str("type <cpp> \"", type, "\" from \"", header,
                         "\" as T; protocol P(role A, role B) { m(T) from A to B; }")},
        {}};
    std::vector<diagnostic> warnings;
    return write_header(read.main(), {}, warnings);
  };
  CHECK_THAT(generate("std::map<int, unsigned long>", "<map>"),
             mentions("#include <map>") && mentions("std::map<int, unsigned long> value"));
  CHECK_THROWS_WITH(generate("int x; void evil()", "<map>"),
                    mentions("not the name of a C++ type"));
  CHECK_THROWS_WITH(generate("int x, y", "<map>"), mentions("not the name of a C++ type"));
  CHECK_THROWS_WITH(generate("int", "<map> /*"), mentions("not the name of a header"));
}

} // namespace scribble_tests
