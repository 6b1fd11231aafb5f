#include "commands.hpp"

#include <CLI/CLI.hpp>

#include <iostream>
#include <new>

namespace {

using colloquy::tool::arguments;
using command = int (*)(const arguments&);

constexpr int wrong_usage = 2;

/// Declares the commands and their flags to CLI11, and runs the one that is chosen.
class command_line {
public:
  command_line() {
    app_.name("colloquy");
    app_.description("Checks multiparty protocols, and turns Scribble into C++.");
    app_.footer("Examples:\n"
                "  colloquy check shop.scr\n"
                "  colloquy gen shop.scr -o shop.hpp --namespace shop\n"
                "  colloquy project shop.scr --protocol Shop --role Buyer --format dot\n"
                "  colloquy diff released/shop.scr shop.scr\n"
                "  colloquy kmc system.txt --max-k 4\n\n"
                "Exit codes: 0 accepted or safe, 1 rejected or unsafe, 2 wrong usage or an "
                "unreadable file,\n"
                "3 undecided, past a limit, or an unsupported feature.");
    app_.set_version_flag("--version", "colloquy " COLLOQUY_VERSION);
    app_.require_subcommand(1);

    scribble("check", "Verify each protocol of the files", colloquy::tool::check_command,
             "check shop.scr bank.scr --import-path protocols")
        .get_option("FILE")
        ->expected(1, -1);

    CLI::App& project =
        scribble("project", "Print a role's minimal automaton", colloquy::tool::project_command,
                 "project shop.scr --protocol Shop --role Buyer --format json");
    project.add_option("--protocol", given_.protocol, "The protocol; by default the file's first");
    project.add_option("--role", given_.role, "The role")->required();
    format(project, {"scribble", "dot", "fsm", "json"});

    CLI::App& gen = scribble("gen", "Write a C++ header", colloquy::tool::gen_command,
                             "gen shop.scr -o shop.hpp --namespace shop");
    gen.add_option("-o,--output", given_.output, "The header to write")->required();
    gen.add_option("--namespace", given_.header.name_space,
                   "Its namespace; by default FILE_protocol");
    gen.add_flag("--skeleton", given_.header.skeleton, "Add role stubs to start from");
    gen.add_option("--depfile", given_.depfile,
                   "Also write the files that it depends on, for Make or Ninja");

    CLI::App& draw = scribble("draw", "Print a sequence diagram", colloquy::tool::draw_command,
                              "draw shop.scr --format dot | dot -Tsvg > shop.svg");
    draw.add_option("--protocol", given_.protocol, "The protocol; by default the file's first");
    format(draw, {"mermaid", "dot"});

    CLI::App& diff = scribble("diff", "Tell whether nodes of two versions of a file can talk",
                              colloquy::tool::diff_command, "diff released/shop.scr shop.scr");
    diff.get_option("FILE")->expected(2)->description("The old file, and the new");
    diff.add_option("--protocol", given_.protocol, "Only this protocol");
    diff.add_flag("--any-order", given_.any_order,
                  "Fail unless the roles can be upgraded in any order");
    format(diff, {"text", "json"});

    CLI::App& kmc = add("kmc", "Check local types for k-multiparty compatibility",
                        colloquy::tool::kmc_command, "kmc machines.txt --fsm --max-k 4");
    kmc.add_flag("--fsm", given_.fsm, "The file holds numbered machines, not local types");
    kmc.add_option("--max-k", given_.max_k, "The largest bound to try")
        ->check(CLI::Range(1, 1024))
        ->capture_default_str();
    kmc.add_option("--max-states", given_.max_states, "The most configurations in one search")
        ->check(CLI::Range(100, 100'000'000))
        ->capture_default_str();
    format(kmc, {"text", "json"});
  }

  int run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& mistake) {
      if (argc > 1 && argv[1][0] != '-' && app_.get_subcommands().empty()) {
        return no_such_command(argv[1]);
      }
      return app_.exit(mistake) == 0 ? 0 : wrong_usage;
    }
    try {
      const int code = chosen_(given_);
      if (!std::cout.flush()) {
        throw colloquy::tool::diagnostic{
            colloquy::tool::severity::unreadable, {}, "cannot write the output"};
      }
      return code;
    } catch (const colloquy::tool::diagnostic& finding) {
      report(finding);
      return static_cast<int>(finding.level);
    } catch (const std::bad_alloc&) {
      std::cerr << "colloquy: error: out of memory\n";
      return static_cast<int>(colloquy::tool::severity::undecided);
    }
  }

private:
  int no_such_command(std::string_view word) {
    std::vector<std::string_view> known;
    for (const CLI::App* const each : app_.get_subcommands({})) {
      known.emplace_back(each->get_name());
    }
    report(colloquy::tool::no_such("command", word, known, "start with one of "));
    return wrong_usage;
  }

  CLI::App& add(const std::string& name, const std::string& summary, command action,
                const std::string& example) {
    CLI::App& added = *app_.add_subcommand(name, summary);
    added.footer("Example: colloquy " + example)->callback([this, action] { chosen_ = action; });
    added.add_option("FILE", given_.files, "The file to read")
        ->required()
        ->expected(1)
        ->allow_extra_args(name == "check");
    return added;
  }

  CLI::App& scribble(const std::string& name, const std::string& summary, command action,
                     const std::string& example) {
    CLI::App& added = add(name, summary, action, example);
    added
        .add_option("--import-path", given_.import_paths,
                    "A folder in which to look for imports; may be repeated")
        ->allow_extra_args(false);
    added.add_flag("--announce", given_.reading.announce,
                   "Have each choice told to the roles that cannot work it out");
    added.add_flag("--classic", given_.reading.classic,
                   "Accept only what release 1 did, for files that other Scribble tools read too");
    return added;
  }

  /// The first is the default.
  void format(CLI::App& of, const std::vector<std::string>& formats) {
    of.add_option("--format", given_.format, "The form of the output; by default " + formats[0])
        ->check(CLI::IsMember(formats));
  }

  CLI::App app_;
  arguments given_;
  command chosen_ = nullptr;
};

} // namespace

int main(int argc, char** argv) { return command_line{}.run(argc, argv); }
