#pragma once

#include "executions.hpp"
#include "meaning.hpp"
#include "numbering.hpp"

#include <algorithm>
#include <cstddef>
#include <vector>

namespace oracle {

/// Follows an execution, and says whether the protocol allows it: whether there is one run of which
/// each role has done a prefix of its own part, with the branches of a par in any order.
///
/// A *reading* of the execution is a marking that it has reached, and a *backlog* of the events
/// that roles have done ahead of that. A reading is viable if some way on from the marking accounts
/// for the whole backlog. The monitor's state is the set of viable readings, and it starts in state
/// 0.
class monitor {
public:
  static constexpr std::size_t forbidden = none;

  explicit monitor(const meaning& protocol) : protocol_{protocol} {
    states_(words(1, word(readings_(words(header, 0)))));
  }

  std::size_t after(std::size_t state, const event& done) {
    const std::size_t question = questions_({word(state), pack(done)});
    if (question == answers_.size()) {
      answers_.push_back(work_out(state, done));
    }
    return answers_[question];
  }

  /// The length of the longest backlog. It has no bound, so a search must set one.
  [[nodiscard]] std::size_t backlog(std::size_t state) const {
    std::size_t longest = 0;
    for (const char32_t reading : states_[state]) {
      longest = std::max(longest, readings_[reading].size() - header);
    }
    return longest;
  }

  /// Whether the execution can be a whole run.
  [[nodiscard]] bool at_end(std::size_t state) const {
    return std::ranges::any_of(states_[state], [&](char32_t reading) {
      return protocol_.markings[readings_[reading][marking]].empty();
    });
  }

private:
  // A reading is its marking, the roles that have crashed, and then the backlog, sorted by role.
  // Above each event of that are the pars that it must be part of, since it was done before an
  // event of another of their branches.
  static constexpr std::size_t marking = 0;
  static constexpr std::size_t dead = 1;
  static constexpr std::size_t header = 2;
  static constexpr unsigned event_bits = 18;

  static char32_t pack(const event& done) {
    return word((done.label << 10U) | (std::size_t{done.what} << 8U) |
                (channel(done.from, done.to) << 3U) | done.role());
  }
  static std::size_t role_in(char32_t packed) { return packed & 7U; }
  static std::size_t channel_in(char32_t packed) { return (packed >> 3U) & 31U; }

  std::size_t work_out(std::size_t state, const event& done) {
    words next;
    for (const char32_t known : states_[state]) {
      words reading = readings_[known];
      if (done.what == event::crash) {
        reading[dead] |= word(bit(done.from));
      } else {
        std::size_t place = header;
        while (place < reading.size() && role_in(reading[place]) <= done.role()) {
          ++place;
        }
        reading.insert(place, 1, pack(done));
      }
      catch_up(reading, next);
    }
    return next.empty() ? forbidden : states_(next);
  }

  /// Moves past the messages that were both sent and received, and adds the viable results.
  void catch_up(const words& reading, words& results) {
    std::size_t moved = none;
    for (const meaning::step& step : protocol_.steps[reading[marking]]) {
      // Branches may start alike, so try all steps of the first strand that can move.
      if (moved != none && step.strand != moved) {
        break;
      }
      words next = reading;
      const outcome result = take(next, step);
      if (result == outcome::done && next.size() < reading.size()) {
        moved = step.strand;
        if (may_end(next, step)) {
          catch_up(next, results);
        }
      }
    }
    if (moved == none && viable(reading)) {
      insert(results, readings_(reading));
    }
  }

  [[nodiscard]] bool viable(const words& reading) const {
    numbering seen;
    seen(reading);
    for (std::vector<std::size_t> open{0}; !open.empty();) {
      const words& now = seen[open.back()];
      open.pop_back();
      if (now.size() == header) {
        return true;
      }
      for (const meaning::step& step : protocol_.steps[now[marking]]) {
        words next = now;
        if (take(next, step) != outcome::contradicted && may_end(next, step)) {
          if (const std::size_t known = seen.size(); seen(next) == known) {
            open.push_back(known);
          }
        }
      }
    }
    return false;
  }

  enum class outcome : unsigned char { contradicted, still_to_come, done };

  outcome take(words& reading, const meaning::step& step) const {
    const term& message = protocol_.source.terms[step.message];
    reading[marking] = word(step.target);
    const auto half = [&](event::kind what) {
      const event wanted{what, message.role, message.peer, message.label};
      const outcome result = account_for(reading, step.message, wanted);
      // A dead role receives nothing more, and its crash is what it sends in a crash branch.
      const bool excused =
          has(reading[dead], wanted.role()) && (what == event::receive || message.crash);
      return result == outcome::still_to_come && excused ? outcome::done : result;
    };
    const outcome sent = half(event::send);
    if (sent == outcome::contradicted || (message.crash && protocol_.announces_crashes)) {
      return sent;
    }
    return std::min(sent, half(event::receive));
  }

  /// Takes `wanted` from the backlog. Only events of other branches of a par may come before it.
  outcome account_for(words& reading, std::size_t message, const event& wanted) const {
    for (std::size_t i = header; i < reading.size(); ++i) {
      if (role_in(reading[i]) != wanted.role()) {
        continue;
      }
      if ((reading[i] & (bit(event_bits) - 1)) == pack(wanted)) {
        reading.erase(i, 1);
        return outcome::done;
      }
      const bits par = protocol_.beside(message, channel_in(reading[i]));
      if (par == 0) {
        return outcome::contradicted;
      }
      reading[i] |= word(par << event_bits);
    }
    return outcome::still_to_come;
  }

  /// Whether the pars that end with `step` have accounted for all that must be part of them.
  static bool may_end(const words& reading, const meaning::step& step) {
    for (std::size_t i = header; step.ended != 0 && i < reading.size(); ++i) {
      if (((reading[i] >> event_bits) & step.ended) != 0) {
        return false;
      }
    }
    return true;
  }

  const meaning& protocol_;
  numbering readings_;
  numbering states_;
  numbering questions_;
  std::vector<std::size_t> answers_; ///< By question.
};

} // namespace oracle
