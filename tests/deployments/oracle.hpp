#pragma once

// Judges a rehearsal by what docs/deployment.md promises.

#include "rehearsal.hpp"

#include <numeric>

namespace deployments {

class oracle {
public:
  explicit oracle(const rehearsal& seen) : seen_{seen}, script_{seen.script} {
    group_diaries();
    for (const diary& each : seen_.diaries) {
      judge_role(each);
    }
    for (const joining& each : seen_.joinings) {
      judge_joining(each);
    }
    for (const auto& [root, members] : sessions) {
      judge_session(members);
    }
    judge_probe();
  }

  /// A line for each broken promise.
  std::string complaints;
  /// The diaries that are known to be of one session.
  std::map<std::size_t, std::vector<const diary*>> sessions;
  bool probe_counted = false;

private:
  using mishap = cq::testing::mishap;
  using errc = cq::errc;

  void require(bool holds, const std::string& who, const char* promise) {
    if (!holds) {
      complaints += who + ": " + promise + "\n";
    }
  }
  void require(bool holds, const diary& who, const char* promise) {
    if (!holds) {
      require(false, describe(who.trade, who.on, who.error) + ", as " + name_of(who.role), promise);
    }
  }

  [[nodiscard]] std::string name_of(std::size_t role) const {
    return std::string{script_.protocol.view.roles[role]};
  }
  [[nodiscard]] std::string describe(std::size_t trade, life on,
                                     const std::optional<cq::session_error>& error) const {
    return script_.sites[on.node].name + " in " + std::string{subject::names.at(trade)} +
           (error ? " [" + error->code().message() + ": " + error->what() + "]" : "");
  }

  /// What the incidents up to some time can account for.
  struct damage {
    bool harmful = false;
    std::set<std::string> struck; ///< The nodes that an incident names.
    duration frozen{};
    duration cut_off{}; ///< For how long a loss may have gone unnoticed.
    duration outage{};  ///< For how long some node was out of reach, up to the set-up's time each.
  };

  [[nodiscard]] damage damage_by(duration time) const {
    damage done;
    duration paused{};
    for (const cq::testing::incident& each : seen_.history) {
      if (each.at > time || each.kind == mishap::restart) {
        continue;
      }
      const bool pauses = each.kind >= mishap::partition && each.kind <= mishap::freeze;
      paused += pauses ? each.lasts : 0s;
      done.harmful = done.harmful || !pauses || paused > plan::harmless_pause;
      done.struck.insert({each.node, each.peer});
      if (each.kind == mishap::reset) {
        continue;
      }
      done.outage += std::min(each.lasts, plan::setup_timeout);
      // "The side that still hears may take twice as long."
      const duration noticing =
          plan::most_peer_timeout * 9 / (each.kind == mishap::one_way ? 4 : 8);
      if (each.kind == mishap::freeze) {
        done.frozen += each.lasts;
      } else if (each.kind != mishap::crash) {
        done.cut_off += std::min<duration>(each.lasts, noticing);
      }
    }
    return done;
  }

  [[nodiscard]] bool crashed(life on, duration time) const {
    const auto deaths =
        std::ranges::count_if(seen_.history, [&](const cq::testing::incident& each) {
          return each.at <= time && each.node == script_.sites[on.node].name &&
                 (each.kind == mishap::crash || each.kind == mishap::power_cut);
        });
    return static_cast<std::size_t>(deaths) > on.number;
  }

  void group_diaries() {
    std::vector<std::size_t> leader(seen_.diaries.size());
    std::iota(leader.begin(), leader.end(), 0);
    const auto root = [&](std::size_t member) {
      while (leader[member] != member) {
        member = leader[member];
      }
      return member;
    };
    std::map<std::size_t, std::size_t> first_of_trade;
    for (std::size_t i = 0; i < leader.size(); ++i) {
      const diary& each = seen_.diaries[i];
      leader[root(i)] = root(each.joining);
      for (const auto& [peer, notes] : each.received) {
        leader[root(i)] = root(notes.front().author);
      }
      if (!script_.protocol.spanning) { // The trade has only one session.
        leader[root(i)] = root(first_of_trade.emplace(each.trade, i).first->second);
      }
    }
    for (std::size_t i = 0; i < leader.size(); ++i) {
      sessions[root(i)].push_back(&seen_.diaries[i]);
    }
  }

  /// Whether the automaton can take `steps`, with any announcements between them, and then be at
  /// its end if it must.
  static bool allows(const automaton& machine, std::span<const action> steps, bool must_end) {
    std::set<std::pair<std::size_t, std::size_t>> seen{{0, 0}};
    std::vector<std::pair<std::size_t, std::size_t>> open{{0, 0}};
    while (!open.empty()) {
      const auto [state, taken] = open.back();
      open.pop_back();
      if (taken == steps.size() && (!must_end || machine.from(state).empty())) {
        return true;
      }
      for (const transition& each : machine.from(state)) {
        const bool silent = each.act.label >= own_labels;
        const std::pair next{each.target, taken + (silent ? 0 : 1)};
        if ((silent || (taken < steps.size() &&
                        steps[taken] == action{each.act.way, each.act.peer, each.act.label})) &&
            seen.insert(next).second) {
          open.push_back(next);
        }
      }
    }
    return false;
  }

  /// If its promised seat is void, such a role waits for the set-up.
  [[nodiscard]] bool may_start_early(const diary& own) const {
    const role_group& callers = script_.role_groups[script_.trades[own.trade].caller];
    return script_.role_groups.size() == 2 && std::ranges::count(callers.roles, own.role) != 0;
  }

  void judge_role(const diary& own) {
    const damage done = damage_by(own.ended);
    const bool may_rejoin = may_start_early(own);
    const duration allowed =
        1s + done.frozen + done.cut_off + (may_rejoin ? plan::setup_timeout : duration{});
    require(own.ended != unlimited && own.ended - own.began <= allowed, own, "a role ends in time");
    require(own.intact, own, "a payload arrives equal");
    require(allows(script_.protocol.source.machines[own.role], own.steps, own.reached_end), own,
            "a role's steps conform to its automaton");
    for (const auto& [peer, notes] : own.received) {
      const diary& sender = seen_.diaries[notes.front().author];
      const auto sent = sender.sent.find(own.role);
      require(sender.role == peer && sender.trade == own.trade && sent != sender.sent.end() &&
                  notes.size() <= sent->second.size() &&
                  std::equal(notes.begin(), notes.end(), sent->second.begin()),
              own, "what is received is a prefix of what was sent");
    }
    require(!own.error || explained(*own.error, own.trade, own.on, own.ended, may_rejoin), own,
            "an error has a cause, and names it");
  }

  void judge_joining(const joining& own) {
    const bool in_time = own.ended - own.began <= plan::setup_timeout + damage_by(own.ended).frozen;
    const bool has_cause = !own.error || explained(*own.error, own.trade, own.on, own.ended, true);
    if (!in_time || !has_cause) {
      const std::string who = describe(own.trade, own.on, own.error) + ", joining";
      require(in_time, who, "connect ends within setup_timeout");
      require(has_cause, who, "an error has a cause, and names it");
    }
  }

  [[nodiscard]] bool explained(const cq::session_error& error, std::size_t number, life on,
                               duration time, bool joins) const {
    const damage done = damage_by(time);
    const auto code = static_cast<errc>(error.code().value());
    const auto names = script_.protocol.view.roles;
    const auto role =
        static_cast<std::size_t>(std::ranges::find(names, error.origin()) - names.begin());
    const bool named = role < names.size();
    const trade& played = script_.trades[number];
    const bool given_up = std::ranges::any_of(
        seen_.joinings, [&](const joining& each) { return each.trade == number && each.given_up; });
    const bool by_caller = std::ranges::count(script_.role_groups[played.caller].roles, role) != 0;
    const bool left = std::ranges::any_of(seen_.diaries, [&](const diary& each) {
      return each.trade == number && each.role == role && each.left_by == code;
    });
    if (left || (named && code == code_of(script_.tried.injected))) {
      return true;
    }
    // A join that is withdrawn may have opened its session already, or outlast its node.
    const bool withdraws =
        named && ((given_up && by_caller) || script_.sites[script_.node_of(role)].stops);
    switch (code) {
    case errc::cancelled: return given_up && error.origin().empty();
    case errc::dropped: return withdraws;
    case errc::stopped:
      return crashed(on, time) || withdraws ||
             (!named && std::ranges::any_of(script_.sites, &site::stops));
    case errc::disconnected:
      return crashed(on, time) || (done.harmful && named && may_be_lost(role, error, done));
    case errc::timeout:
      return named && (is_impatient(played, role) || set_up_may_fail(error, joins, done));
    default: return false;
    }
  }

  /// The origin is at the far end of the lost connection. So a node that thaws names a peer that
  /// has hung up on it, but it must not take its own pause for that peer's silence.
  [[nodiscard]] bool may_be_lost(std::size_t role, const cq::session_error& error,
                                 const damage& done) const {
    const auto says = [&](const char* words) {
      return error.summary().find(words) != std::string::npos;
    };
    return done.struck.contains(script_.sites[script_.node_of(role)].name) ||
           (done.frozen > 0s && !says("was silent") && !says("took no data"));
  }

  /// Resets and short outages are made up for by dialling again. A party that is ready may time out
  /// while the others start, so a running role can hear of it.
  [[nodiscard]] bool set_up_may_fail(const cq::session_error& error, bool joins,
                                     const damage& done) const {
    const bool drained = std::ranges::any_of(
        script_.sites, [](const site& each) { return each.drains_after.has_value(); });
    return error.summary().find("of set-up") != std::string::npos &&
           (done.outage > plan::harmless_pause || (drained && joins));
  }

  [[nodiscard]] bool is_impatient(const trade& played, std::size_t role) const {
    for (std::size_t who = 0; who < script_.role_groups.size(); ++who) {
      if (std::ranges::count(script_.role_groups[who].roles, role) != 0) {
        return played.parts[who].impatient;
      }
    }
    return false;
  }

  static errc code_of(cq::testing::fault injected) {
    constexpr std::array codes{errc{},        errc::cancelled,   errc::dropped, errc::role_failed,
                               errc::timeout, errc::disconnected};
    return codes.at(static_cast<std::size_t>(injected));
  }

  void judge_session(const std::vector<const diary*>& members) {
    std::map<std::size_t, const diary*> by_role;
    for (const diary* const each : members) {
      require(by_role.emplace(each->role, each).second, *each, "a role joins a session once");
      require(each->closed == seen_.diaries[each->joining].closed, *each,
              "the roles of one call agree on the outcome");
    }
    const auto closer = std::ranges::find_if(members, &diary::closed);
    if (closer == members.end()) {
      return;
    }
    require(by_role.size() == script_.protocol.roles, **closer, "close needs every role");
    const trade& played = script_.trades[(*closer)->trade];
    for (const diary* const each : members) {
      require(each->reached_end, *each, "close succeeds only if every role reached its end");
      for (const auto& [peer, notes] : each->sent) {
        const auto receiver = by_role.find(peer);
        require(receiver != by_role.end() && receiver->second->received.contains(each->role) &&
                    receiver->second->received.at(each->role) == notes,
                *each, "a session that closes has delivered everything");
      }
      if (each->closed) {
        continue;
      }
      require(std::ranges::count(script_.role_groups[played.caller].roles, each->role) == 0, *each,
              "the connecting node decides that a session has closed");
      // The one gap. An injected fault stands for one of its causes.
      require(script_.tried.injected != cq::testing::fault::none ||
                  (each->error &&
                   (each->error->code() == errc::disconnected ||
                    each->error->code() == errc::timeout || each->error->code() == errc::stopped)),
              *each, "only a lost connection, a timeout or a stop keeps a role from closing too");
    }
  }

  /// Once the outages are over, the nodes serve again, those that restarted too.
  void judge_probe() {
    const bool undisturbed =
        std::ranges::none_of(seen_.history, [&](const cq::testing::incident& each) {
          return each.at >= seen_.probe_began;
        });
    if (seen_.probe_began == unlimited || !undisturbed ||
        script_.tried.injected != cq::testing::fault::none ||
        std::ranges::any_of(script_.trades[0].parts, &part::impatient)) {
      return;
    }
    probe_counted = true;
    const auto closed = std::ranges::count_if(seen_.diaries, [&](const diary& each) {
      return each.began >= seen_.probe_began && each.trade == 0 && each.closed;
    });
    require(static_cast<std::size_t>(closed) == script_.protocol.roles, "the last session",
            "the nodes serve again after the outages");
  }

  const rehearsal& seen_;
  const plan& script_;
};

} // namespace deployments
