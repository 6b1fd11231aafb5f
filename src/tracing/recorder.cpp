#include <colloquy/tracing/recorder.hpp>
#include <support/readable.hpp>
#include <support/user_text.hpp>

#include <algorithm>
#include <map>
#include <utility>

namespace colloquy {
namespace {

/// Mermaid reads punctuation as syntax or as HTML, unless it is written as an entity.
std::string for_mermaid(std::string_view words) {
  std::string safe;
  for (const char c : detail::printable(words)) {
    if (std::string_view{"\"#$%&';:<>\\`{}[]|*"}.find(c) == std::string_view::npos) {
      safe += c;
    } else {
      safe += "#" + std::to_string(c) + ";";
    }
  }
  return safe;
}

std::string for_json(std::string_view words) {
  std::string quoted = "\"";
  for (const char c : detail::printable(words)) {
    quoted.append(c == '"' || c == '\\' ? 1 : 0, '\\') += c;
  }
  return quoted + '"';
}

std::string words_for(const event& happened) {
  switch (happened.kind) {
  case event_kind::open: return "opened " + std::string{happened.protocol};
  case event_kind::close: return "closed";
  case event_kind::kill:
  case event_kind::crash: return happened.cause->summary();
  default: return std::string{happened.label};
  }
}

bool carries_nothing(const event& happened) noexcept {
  const detail::event_source& source = happened.colloquy_source;
  return happened.kind == event_kind::send
             ? source.payload == nullptr
             : source.followed != nullptr && source.followed->act.crash;
}

/// Numbers sessions from 1 as they appear, so that the same run gives the same text.
class session_numbers {
public:
  std::size_t of(std::uint64_t session) {
    return numbers_.try_emplace(session, numbers_.size() + 1).first->second;
  }

private:
  std::map<std::uint64_t, std::size_t> numbers_;
};

} // namespace

recorder::recorder(captioner caption, std::size_t max_events)
    : caption_{std::move(caption)}, max_events_{max_events} {}

void recorder::on(const event& happened) noexcept {
  std::string words = words_for(happened);
  if (const std::string note = caption_ ? caption_(happened) : ""; !note.empty()) {
    words += " (" + note + ")";
  }
  const auto number = [&](std::string_view role) {
    const auto found = std::ranges::find(happened.roles, role);
    return found == happened.roles.end() ? 0
                                         : static_cast<std::size_t>(found - happened.roles.begin());
  };
  const std::scoped_lock lock{mutex_};
  if (entries_.size() == max_events_) {
    ++left_out_;
    return;
  }
  entries_.push_back({happened.kind, happened.session, happened.protocol, happened.roles,
                      number(happened.from), number(happened.to), carries_nothing(happened),
                      std::move(words), happened.time});
}

std::string recorder::mermaid() const {
  const std::scoped_lock lock{mutex_};
  session_numbers sessions;
  detail::text out = detail::say("sequenceDiagram\n");
  for (const entry& each : entries_) {
    const std::string id = "s" + std::to_string(sessions.of(each.session)) + "r";
    for (std::size_t role = 0; each.kind == event_kind::open && role < each.roles.size(); ++role) {
      out.add("  participant ", id, role, " as ", for_mermaid(each.roles[role]), "\n");
    }
    const auto draw = [&](std::string_view arrow) {
      out.add("  ", id, each.from, arrow, id, each.to, ": ", for_mermaid(each.words), "\n");
    };
    if (each.kind == event_kind::send) {
      draw(each.carries_nothing ? "-x" : "->>");
    } else if (each.kind == event_kind::receive) {
      if (each.carries_nothing) {
        draw("-->>");
      }
    } else if (each.kind == event_kind::crash) {
      out.add("  Note over ", id, each.from, ": ", for_mermaid(each.words), "\n");
    } else {
      out.add("  Note over ", id, "0,", id, each.roles.size() - 1, ": ", for_mermaid(each.words),
              "\n");
    }
  }
  if (left_out_ != 0) {
    out.add("  Note over s1r0: ", left_out_, " more events were left out\n");
  }
  return detail::to_string(out);
}

std::string recorder::chrome_trace() const {
  const std::scoped_lock lock{mutex_};
  session_numbers sessions;
  detail::text out = detail::say(R"({"otherData":{"left_out":)", left_out_, R"(},"traceEvents":[)");
  std::string_view separator = "\n";
  for (const entry& each : entries_) {
    const std::size_t process = sessions.of(each.session);
    const auto begin = [&](std::string_view name, std::string_view phase, std::size_t role) {
      out.add(std::exchange(separator, ",\n"), R"({"name":)", for_json(name), R"(,"ph":")", phase,
              R"(","pid":)", process, R"(,"tid":)", role + 1);
    };
    const auto entitle = [&](std::string_view what, std::size_t role, std::string_view title) {
      begin(what, "M", role);
      out.add(R"(,"args":{"name":)", for_json(title), "}}");
    };
    if (each.kind == event_kind::open) {
      entitle("process_name", 0, each.protocol);
      for (std::size_t role = 0; role < each.roles.size(); ++role) {
        entitle("thread_name", role, each.roles[role]);
      }
    }
    if (each.kind == event_kind::send) {
      begin("send " + each.words + " to " + std::string{each.roles[each.to]}, "i", each.from);
    } else if (each.kind == event_kind::receive) {
      begin("receive " + each.words + " from " + std::string{each.roles[each.from]}, "i", each.to);
    } else if (each.kind == event_kind::crash) {
      begin(each.words, "i", each.from);
    } else {
      begin(each.words, "i", 0);
      out.add(R"(,"s":"p")");
    }
    // Threads read the clock before they take the lock, so the first entry need not be the
    // earliest.
    const auto nanoseconds =
        std::max(each.time - entries_.front().time, detail::duration{}).count();
    out.add(R"(,"ts":)", std::to_string(nanoseconds / 1000), ".",
            std::to_string(1000 + (nanoseconds % 1000)).substr(1), "}");
  }
  return detail::to_string(out.add("\n]}\n"));
}

} // namespace colloquy
