#include "commands.hpp"
#include "files.hpp"

#include <colloquy/protocol/kmc.hpp>
#include <support/user_text.hpp>
#include <tool/kmc/readers.hpp>
#include <tool/output/upgrade.hpp>

#include <nlohmann/json.hpp>

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <iostream>

namespace colloquy::tool {
namespace {

library read_library(const std::string& file, const arguments& given) {
  return {source_file::read(file),
          {given.import_paths.begin(), given.import_paths.end()},
          given.reading};
}

/// Of several outcomes, an unreadable file counts most, then a rejection, then an open question.
int worse(int code, severity level) {
  constexpr std::array rank{0, 2, 3, 1};
  return rank.at(static_cast<std::size_t>(level)) > rank.at(static_cast<std::size_t>(code))
             ? static_cast<int>(level)
             : code;
}

int report_all(const std::vector<diagnostic>& findings) {
  int code = 0;
  for (const diagnostic& each : findings) {
    report(each);
    code = worse(code, each.level);
  }
  return code;
}

constexpr std::string_view in_the_file = "the file has: ";

/// Without a name, the first that is not `aux`.
verified chosen_protocol(const scribble_module& home, const arguments& given) {
  const std::string simple = given.protocol.substr(given.protocol.rfind('.') + 1);
  const auto found = std::ranges::find_if(home.unit.protocols, [&](const ast::protocol& each) {
    return simple.empty() ? !each.aux : each.called.text == simple;
  });
  if (found == home.unit.protocols.end()) {
    throw no_such("protocol", given.protocol, names_in(home.protocols), in_the_file);
  }
  if (simple.empty() && std::ranges::count(home.unit.protocols, false, &ast::protocol::aux) > 1) {
    report({severity::warning, found->called.where,
            "the file has several protocols, and this is the first", "name one with --protocol"});
  }
  return verify(home, *found);
}

} // namespace

diagnostic no_such(std::string_view what, std::string_view name,
                   std::span<const std::string_view> known, std::string_view lead) {
  std::string all;
  for (const std::string_view each : known) {
    all.append(all.empty() ? lead : ", ").append(each);
  }
  return {
      severity::unreadable,
      {},
      str("there is no ", what, name.empty() ? "" : " ", name, detail::did_you_mean(name, known)),
      all};
}

void report(const diagnostic& finding) {
  std::string text = finding.what();
  const std::string_view word = finding.level == severity::warning ? "warning:" : "error:";
  const char* const no_colour = std::getenv("NO_COLOR"); // NOLINT(concurrency-mt-unsafe)
  if (isatty(STDERR_FILENO) != 0 && (no_colour == nullptr || *no_colour == '\0')) {
    text.replace(
        text.find(word), word.size(),
        str(finding.level == severity::warning ? "\x1b[1;35m" : "\x1b[1;31m", word, "\x1b[0m"));
  }
  std::cerr << text << '\n';
}

int check_command(const arguments& given) {
  int code = 0;
  for (const std::string& file : given.files) {
    try {
      const library read = read_library(file, given);
      const int own = report_all(check_module(read.main()));
      code = worse(code, static_cast<severity>(own));
      if (own == 0) {
        std::cout << detail::printable(file) << ": ok\n";
      }
    } catch (const diagnostic& wrong) {
      report(wrong);
      code = worse(code, wrong.level);
    }
  }
  return code;
}

int project_command(const arguments& given) {
  const library read = read_library(given.files.at(0), given);
  const verified protocol = chosen_protocol(read.main(), given);
  const auto role = std::ranges::find(protocol.written.roles, given.role);
  if (role == protocol.written.roles.end()) {
    throw no_such("role", given.role, protocol.written.roles, in_the_file);
  }
  std::cout << write_projection(
      protocol, static_cast<std::size_t>(role - protocol.written.roles.begin()), given.format);
  return 0;
}

int draw_command(const arguments& given) {
  const library read = read_library(given.files.at(0), given);
  std::cout << write_diagram(chosen_protocol(read.main(), given), given.format);
  return 0;
}

int gen_command(const arguments& given) {
  const library read = read_library(given.files.at(0), given);
  if (const int code = report_all(check_module(read.main())); code != 0) {
    return code;
  }
  std::vector<diagnostic> warnings;
  const std::string header = write_header(read.main(), given.header, warnings);
  report_all(warnings);
  write_generated(given.output, header);
  if (!given.depfile.empty()) {
    write_depfile(given.depfile, given.output, read);
  }
  return 0;
}

int diff_command(const arguments& given) {
  const library before = read_library(given.files.at(0), given);
  const library after = read_library(given.files.at(1), given);
  for (const library* const each : {&before, &after}) {
    std::vector<diagnostic> findings = check_module(each->main());
    std::erase_if(findings, [](const diagnostic& one) { return one.level == severity::warning; });
    if (const int code = report_all(findings); code != 0) {
      return code;
    }
  }
  std::vector<diagnostic> warnings; // They are for `gen` to give.
  std::vector<upgrade> all = plan_upgrades({before.main(), warnings}, {after.main(), warnings});
  if (!given.protocol.empty()) {
    const auto chosen = std::ranges::find(all, given.protocol, &upgrade::protocol);
    if (chosen == all.end()) {
      throw no_such("protocol", given.protocol, names_in(after.main().protocols), in_the_file);
    }
    all = {*chosen};
  }
  if (all.empty()) {
    throw diagnostic{severity::unreadable, {}, "neither file has a protocol"};
  }
  std::cout << write_upgrades(all, given.format);
  int code = 0;
  for (const upgrade& each : all) {
    const bool fails =
        each.is >= upgrade::kind::breaks || (given.any_order && each.is == upgrade::kind::in_order);
    code = worse(code, fails                                 ? severity::rejected
                       : each.is == upgrade::kind::undecided ? severity::undecided
                                                             : severity::warning);
  }
  return code;
}

int kmc_command(const arguments& given) {
  const auto finish = [&](severity outcome, nlohmann::ordered_json details,
                          const std::string& words) {
    const std::string_view verdict = outcome == severity::warning    ? "safe"
                                     : outcome == severity::rejected ? "unsafe"
                                                                     : "undecided";
    nlohmann::ordered_json whole{{"verdict", verdict}, {"k", nullptr}};
    whole.update(details);
    std::cout << (given.format == "json" ? whole.dump(2) + "\n" : str(verdict, words));
    return static_cast<int>(outcome);
  };
  const source_file file = source_file::read(given.files.at(0));
  const machine_system system = given.fsm ? read_machines(file) : read_local_types(file);
  const detail::kmc_result found =
      detail::check_kmc(system.machines, {given.max_k, given.max_states});
  if (found.verdict == detail::kmc_verdict::safe) {
    return finish(severity::warning, {{"k", found.bound}}, str(" at k = ", found.bound, "\n"));
  }
  if (found.verdict == detail::kmc_verdict::too_large) {
    const std::string reason = str("at k = ", found.bound, " the search is past the limit of ",
                                   given.max_states, " configurations; raise --max-states");
    return finish(severity::undecided, {{"reason", reason}}, ": " + reason + "\n");
  }

  std::vector<std::string> run;
  std::string lines;
  for (const detail::kmc_result::step& step : found.run) {
    lines += str(
        "  ",
        run.emplace_back(str(detail::describe(step, system.roles.views(), system.labels.views()))),
        "\n");
  }
  const std::string reason =
      str(detail::describe_violation(found, system.roles.views(), system.labels.views()));
  const std::string story = str(run.empty() ? "from the start, " : "after\n", lines, reason, "\n");
  if (found.verdict == detail::kmc_verdict::unsafe) {
    return finish(severity::rejected, {{"k", found.bound}, {"reason", reason}, {"run", run}},
                  str(" at k = ", found.bound, ": ", story));
  }
  const bool races = found.kind == detail::violation_kind::race;
  return finish(
      severity::undecided, {{"reason", reason}, {"run", run}},
      races ? str(": with channels that are long enough, ", story)
            : str(": no k up to ", found.bound, " will do (see --max-k); at that bound, ", story));
}

} // namespace colloquy::tool
