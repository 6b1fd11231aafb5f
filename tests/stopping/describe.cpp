// Programs and traces as text, for whoever has to understand a failure.

#include "trace.hpp"

#include <sstream>

namespace stopping {
namespace {

std::string name_of_task(id task) {
  return task == nobody ? "outside" : "t" + std::to_string(task);
}

std::string name_of(passing how) {
  return std::array{"as a parameter", "in a struct", "hidden",
                    "by reference"}[static_cast<std::size_t>(how)];
}

void put_span(std::ostream& out, const char* label, tick span) {
  if (span != never) {
    out << label << span;
  }
}

void put_ends(std::ostream& out, id first, id second) {
  for (const id end : {first, second}) {
    out << (end != nobody ? " " + name_of_end(end) : "");
  }
}

void put_instruction(std::ostream& out, const instruction& doing, id first, id second) {
  out << name_of(doing.what) << (doing.spread ? " spread" : "");
  put_ends(out, first, second);
  for (const id task : doing.scripts) {
    out << ' ' << name_of_task(task);
  }
  if (doing.links == 2) {
    out << (doing.apart ? " twice" : " in a chain of two");
  }
  put_span(out, " for ", doing.span);
  put_span(out, ", first within ", doing.within[0]);
  put_span(out, ", second within ", doing.links == 2 ? doing.within[1] : never);
}

std::string name_of_value(int value) {
  if (value == outwaited) {
    return "outwaited";
  }
  return value == refused ? "refused" : std::to_string(value);
}

void put_report(std::ostream& out, const report& seen) {
  const std::string task = "  " + name_of_task(seen.task);
  const std::string session = "session " + std::to_string(session_of(seen.end));
  const std::string end = name_of_end(seen.end);
  switch (seen.what) {
  case deed::time_passes: out << "time " << seen.value; break;
  case deed::cancelled: out << task << "'s handle gets " << name_of(seen.why); break;
  case deed::pool_ended: out << "  the pool ends"; break;
  case deed::token_fired: out << "  the stop token of " << session << " fires"; break;
  case deed::killed: out << "  " << session << " is dead: " << name_of(seen.why); break;
  case deed::left_over: out << "  item " << seen.value << " is left over"; break;
  case deed::finished: out << "nothing more can happen"; break;
  case deed::opened: out << task << " opens " << session; break;
  case deed::made: out << task << " is made by " << name_of_task(seen.other); break;
  case deed::was_given:
    out << task << " takes " << end << ' ' << name_of(passing{seen.value});
    break;
  case deed::started: out << task << " starts on worker " << seen.value; break;
  case deed::began:
    put_instruction(out << task << " begins ", *seen.doing, seen.end, seen.other);
    out << (seen.doing->what == verb::push ? ", item " + std::to_string(seen.value) : "");
    break;
  case deed::ended:
    out << task << "'s " << name_of(seen.doing->what)
        << (seen.why ? " throws " + name_of(seen.why) : " yields " + name_of_value(seen.value));
    break;
  case deed::got: out << task << " gets " << end; break;
  case deed::sent: out << task << " has sent " << end; break;
  case deed::let_go:
    out << task << " lets go of " << end << " in " << name_of(seen.doing->what);
    break;
  case deed::did:
    put_instruction(out << task << " does ", *seen.doing, seen.end, nobody);
    out << ": " << name_of_value(seen.value);
    break;
  case deed::left:
    out << task << (seen.why ? " lets out " + name_of(seen.why) : " returns");
    put_ends(out, seen.end, nobody);
    break;
  }
}

} // namespace

std::string name_of(verb what) {
  constexpr std::array names{"step",
                             "first_ready",
                             "sleep",
                             "pop",
                             "push",
                             "lock",
                             "asio",
                             "all",
                             "race",
                             "fail_fast",
                             "join",
                             "offload",
                             "foreign",
                             "call",
                             "spawn",
                             "cancel",
                             "open",
                             "drop",
                             "cancel_endpoint",
                             "ask_for_token",
                             "try_push",
                             "try_pop",
                             "close_mailbox",
                             "unlock",
                             "fail"};
  static_assert(names.size() == static_cast<std::size_t>(verb::fail) + 1);
  return names[static_cast<std::size_t>(what)];
}

std::string name_of_end(id end) {
  return (sends(end) ? "out" : "in") + std::to_string(session_of(end));
}

std::string name_of(const cause& why) {
  const std::string number = std::to_string(why.number);
  switch (why.is) {
  case cause::kind::none: return "nothing";
  case cause::kind::own: return "t" + number + "'s own exception";
  case cause::kind::cancel: return "cancel #" + number;
  case cause::kind::pool_end: return "the pool's end";
  case cause::kind::decision: return "decision #" + number;
  case cause::kind::dropped: return "the drop of " + name_of_end(why.end);
  case cause::kind::role_failed: return "the failure of " + name_of_end(why.end);
  case cause::kind::endpoint_cancelled: return "the cancel of " + name_of_end(why.end);
  case cause::kind::timeout: return "the timeout of " + name_of_end(why.end);
  case cause::kind::token: return "the stop token of session " + number;
  case cause::kind::unknown: break;
  }
  return "an exception that nothing explains";
}

std::string describe(const program& plan) {
  std::ostringstream out;
  out << plan.workers << (plan.orderly ? " orderly" : "") << " workers, and a mailbox for "
      << plan.mailbox_capacity << '\n';
  for (id index = 0; index < plan.sessions.size(); ++index) {
    const session_plan& session = plan.sessions[index];
    out << "session " << index << (session.closes ? ": one message" : ": a stream")
        << (session.opened_outside ? ", opened outside" : "") << ", capacity " << session.capacity;
    put_span(out, ", timeout ", session.timeout);
    put_span(out, ", deadline ", session.deadline);
    put_span(out, ", its stop token fires at ", session.token_fires);
    out << '\n';
  }
  for (id index = 0; index < plan.scripts.size(); ++index) {
    const script& task = plan.scripts[index];
    out << name_of_task(index);
    for (const argument& each : task.arguments) {
      out << ", " << name_of_end(each.end) << ' ' << name_of(each.how);
    }
    out << (task.result != nobody ? ", returns " + name_of_end(task.result) : "") << ":\n";
    for (const instruction& doing : task.body) {
      put_instruction(out << (doing.caught ? "  try " : "  "), doing, doing.end, doing.second);
      out << '\n';
    }
  }
  for (const outside_cancel& each : plan.cancels) {
    out << "at " << each.when << ", cancel " << name_of_task(each.root) << '\n';
  }
  put_span(out, "the pool ends at ", plan.pool_ends);
  return out.str();
}

std::string describe(const trace& reports, std::size_t last) {
  std::ostringstream out;
  for (std::size_t i = 0; i <= last && i < reports.size(); ++i) {
    put_report(out, reports[i]);
    out << '\n';
  }
  return out.str();
}

} // namespace stopping
