#pragma once

#include "executions.hpp"
#include "meaning.hpp"
#include "monitor.hpp"
#include "numbering.hpp"

#include <algorithm>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

namespace oracle {

struct limits {
  std::size_t capacity; ///< Tried after capacity 1.
  std::size_t
      backlog;        ///< How many events may be done ahead of the order in which they are written.
  std::size_t states; ///< For each search.
};

/// Judges by brute force whether some automata implement a protocol.
class search {
public:
  static constexpr std::string_view malformed = "the strands are malformed";
  static constexpr std::string_view waits = "a role waits for ever";
  static constexpr std::string_view unread = "a message stays unread";
  static constexpr std::string_view forbidden = "an execution is no run of the protocol";
  static constexpr std::string_view missing = "a run of the protocol cannot be executed";

  search(const meaning& protocol, std::span<const automaton> machines, const limits& bounds)
      : compared{!protocol.has_steps_beyond_reach()}, protocol_{protocol}, bounds_{bounds},
        monitor_{protocol} {
    for (const std::size_t capacity : {std::size_t{1}, bounds.capacity}) {
      const executions all{protocol.source, machines, capacity, bounds.states};
      exhaustive = exhaustive && all.complete;
      flaw = all.malformed ? malformed : check_progress(all);
      if (flaw.empty() && compared && capacity == 1 && all.complete) {
        flaw = check_runs(all);
      }
      if (flaw.empty() && compared) {
        flaw = check_executions(all, capacity > 1);
      }
      if (!flaw.empty()) {
        return;
      }
    }
  }

  std::string_view flaw;       ///< Empty if none was found.
  bool exhaustive = true;      ///< No search of all interleavings ran into the limit on states.
  bool compared;               ///< Otherwise only progress was checked.
  bool loops_on_crash = false; ///< Progress was not checked in a loop that a crash makes endless.

private:
  [[nodiscard]] bool is_announcement(const event& done) const {
    return done.label >= protocol_.source.labels.size() ||
           (protocol_.announces_crashes && finds_crash(done));
  }
  [[nodiscard]] bool finds_crash(const event& done) const {
    return done.what == event::receive && done.label == protocol_.source.mark_of(done.from);
  }

  /// For each configuration, the union of `own` over those that it reaches. Anything is possible
  /// beyond the limit on states. On the way a role may crash only in place of a send, which is to
  /// take a branch: the crash of a role that is stuck must not count as a way out.
  static std::vector<bits> reachable(const executions& all, std::vector<bits> own) {
    for (bool grew = true; grew;) {
      grew = false;
      for (std::size_t at = own.size(); at-- > 0;) {
        const bits before = own[at];
        bits senders = 0;
        for (const auto& [done, target] : all.graph[at].moves) {
          senders |= done.what == event::send ? bit(done.from) : 0;
          if (done.what != event::crash || has(senders, done.from)) {
            own[at] |= target < own.size() ? own[target] : ~bits{0};
          }
        }
        grew = grew || own[at] != before;
      }
    }
    return own;
  }

  /// The receiving ports of the roles that can yet crash in place of a send, which drops what they
  /// have not read.
  [[nodiscard]] bits droppable(bits usable) const {
    bits found = 0;
    for (std::size_t role = 0; role < max_roles; ++role) {
      bits sends = 0;
      bits receives = 0;
      for (std::size_t peer = 0; peer < max_roles; ++peer) {
        sends |= event{event::send, role, peer}.port();
        receives |= event{event::receive, peer, role}.port();
      }
      found |= protocol_.source.mark_of(role) != none && (usable & sends) != 0 ? receives : 0;
    }
    return found;
  }

  /// From each configuration, each strand can still move and each channel can still be read.
  ///
  /// A loop whose only exit is up to a dead role is the exception: its receivers find the crash for
  /// ever, and leave others waiting as a chooser that stays in the loop would.
  std::string_view check_progress(const executions& all) {
    constexpr bits crash_found = bit(63);
    std::vector<bits> usable(all.graph.size());
    for (std::size_t at = 0; at < usable.size(); ++at) {
      for (const auto& [done, target] : all.graph[at].moves) {
        usable[at] |= done.port() | (finds_crash(done) ? crash_found : 0);
      }
    }
    usable = reachable(all, usable);
    std::vector<bits> gets_over_crash(usable.size());
    for (std::size_t at = 0; at < usable.size(); ++at) {
      gets_over_crash[at] = ~usable[at] & crash_found;
    }
    gets_over_crash = reachable(all, gets_over_crash);
    for (std::size_t at = 0; at < usable.size(); ++at) {
      if (gets_over_crash[at] == 0) {
        loops_on_crash = true;
        continue;
      }
      for (const bits ports : all.graph[at].waiting) {
        if ((ports & usable[at]) == 0) {
          return waits;
        }
      }
      if (const bits left = all.graph[at].unread & ~usable[at];
          left != 0 && (left & ~droppable(usable[at])) != 0) {
        return unread;
      }
    }
    return {};
  }

  /// A race can need a long chain of events while one role stands still, and the backlog of all
  /// interleavings has no room for that. So each role in turn also lags far behind the others.
  std::string_view check_executions(const executions& all, bool with_laggards) {
    bool allowed = follow(all, none, bounds_.backlog, bounds_.states);
    if (with_laggards && cut_short_) {
      for (std::size_t role = 0; allowed && role < protocol_.source.roles.size(); ++role) {
        allowed = follow(all, role, 4 * bounds_.backlog, bounds_.states / 8);
      }
    }
    return allowed ? std::string_view{} : forbidden;
  }

  /// Whether the monitor allows the executions. Given a `laggard`, only it and the first other role
  /// that can move do so.
  bool follow(const executions& all, std::size_t laggard, std::size_t backlog, std::size_t states) {
    numbering seen;
    seen({0, 0});
    for (std::size_t i = 0; i < seen.size() && i < states; ++i) {
      const executions::configuration& now = all.graph[seen[i][0]];
      const std::size_t state = seen[i][1];
      if (now.moves.empty() && !now.crashed && !monitor_.at_end(state)) {
        return false;
      }
      std::size_t mover = none;
      for (const auto& [done, target] : now.moves) {
        if (laggard != none && done.role() != laggard) {
          mover = mover == none ? done.role() : mover;
          if (done.role() != mover) {
            continue;
          }
        }
        const std::size_t next = is_announcement(done) ? state : monitor_.after(state, done);
        if (next == monitor::forbidden) {
          return false;
        }
        if (monitor_.backlog(next) > backlog) {
          cut_short_ = true;
        } else if (target < all.graph.size()) {
          seen({word(target), word(next)});
        }
      }
    }
    exhaustive = exhaustive && (laggard != none || seen.size() <= states);
    return true;
  }

  /// Plays every run to its end, with each message received before the next is sent. A state of
  /// this search is the configurations that the announcements allow, then the marking, then the
  /// dead roles.
  std::string_view check_runs(const executions& all) {
    numbering seen;
    seen(with_announcements(all, words(1, 0)).append(2, 0));
    for (std::size_t i = 0; i < seen.size(); ++i) {
      if (i == bounds_.states) {
        exhaustive = false;
        break;
      }
      const std::size_t count = seen[i].size() - 2;
      const auto finished = [&](char32_t at) { return all.graph[at].waiting.empty(); };
      if (protocol_.markings[seen[i][count]].empty() &&
          std::ranges::none_of(seen[i].substr(0, count), finished)) {
        return missing;
      }
      for (const meaning::step& step : protocol_.steps[seen[i][count]]) {
        const term& message = protocol_.source.terms[step.message];
        bits dead = seen[i][count + 1];
        words now = seen[i].substr(0, count);
        if (has(dead, message.role) && !message.crash) {
          continue;
        }
        if (!message.crash) {
          now = after(all, now, {event::send, message.role, message.peer, message.label});
        } else if (!has(dead, message.role)) {
          dead |= bit(message.role);
          now = after(all, now, {event::crash, message.role, message.role, 0});
          if (now.empty()) {
            continue; // Another of its strands is in the midst of a multicast.
          }
        }
        if (!has(dead, message.peer) && !(message.crash && protocol_.announces_crashes)) {
          now = after(all, now, {event::receive, message.role, message.peer, message.label});
        }
        if (now.empty()) {
          return missing;
        }
        seen(now.append({word(step.target), word(dead)}));
      }
    }
    return {};
  }

  [[nodiscard]] words after(const executions& all, const words& before, const event& wanted) const {
    words found;
    for (const char32_t at : before) {
      for (const auto& [done, target] : all.graph[at].moves) {
        if (done == wanted) {
          insert(found, target);
        }
      }
    }
    return with_announcements(all, found);
  }

  [[nodiscard]] words with_announcements(const executions& all, words found) const {
    for (words open = found; !open.empty();) {
      const char32_t at = open.back();
      open.pop_back();
      for (const auto& [done, target] : all.graph[at].moves) {
        if (is_announcement(done) && insert(found, target)) {
          open.push_back(word(target));
        }
      }
    }
    return found;
  }

  const meaning& protocol_;
  limits bounds_;
  monitor monitor_;
  bool cut_short_ = false; ///< Some execution went beyond the limit on the backlog.
};

} // namespace oracle
