#pragma once

// Runs a plan on a cluster, and writes down what each role and each join saw.

#include "plan.hpp"

#include <map>
#include <set>

namespace deployments {

/// A message, as its sender or its receiver saw it.
struct note {
  std::size_t label, author, serial, size;
  bool operator==(const note&) const = default;
};

/// One life of one node.
struct life {
  std::size_t node;
  std::size_t number; ///< The node's restarts before it.
};

/// Of one role in one session.
struct diary {
  std::size_t trade, role;
  std::size_t joining; ///< The same for the roles of a role group.
  life on;
  duration began{}, ended = unlimited;
  std::map<std::size_t, std::vector<note>> sent{}, received{}; ///< By peer.
  std::vector<action> steps{};
  bool intact = true; ///< Each filler arrived as it was sent.
  bool reached_end = false;
  bool closed = false;
  std::optional<cq::errc> left_by{}; ///< If it killed the session on purpose.
  std::optional<cq::session_error> error{};
};

/// Of a `connect`, or of an invitation that came to nothing.
struct joining {
  std::size_t trade;
  life on;
  bool connects;
  duration began{}, ended{};
  bool given_up = false;
  std::optional<cq::session_error> error{};
};

class rehearsal {
public:
  explicit rehearsal(const plan& planned)
      : script{planned}, lives_(planned.sites.size()), stops_(planned.sites.size()) {
    for (const trade& each : script.trades) {
      calls_left_ += each.calls.size();
    }
  }

  cq::task<> run() {
    cq::testing::cluster net{script.allowed};
    net_ = &net;
    for (std::size_t node = 0; node < script.sites.size(); ++node) {
      const auto main = [this, node](cq::tcp::node& own) { return live(own, node); };
      const site& where = script.sites[node];
      calls_any(node) ? net.add(where.name, where.settings, main)
                      : net.add_server(where.name, where.settings, main);
    }
    if (watcher) {
      net.on_read(watcher);
    }
    std::exception_ptr failure;
    try {
      co_await net.run();
    } catch (...) {
      failure = std::current_exception();
    }
    history = net.history();
    if (failure) {
      std::rethrow_exception(failure);
    }
  }

  const plan& script;
  std::function<void(const cq::testing::transfer&)> watcher;

  std::deque<diary> diaries;
  std::deque<joining> joinings;
  std::vector<cq::testing::incident> history;
  duration probe_began = unlimited;

private:
  static duration clock() { return now().time_since_epoch(); }

  static std::string_view filler(std::size_t serial, std::size_t size) {
    static const std::string noise = [] {
      std::string made(std::size_t{1} << 19U, ' ');
      std::minstd_rand random{1};
      std::ranges::generate(made, [&] { return static_cast<char>('a' + (random() % 26)); });
      return made;
    }();
    return std::string_view{noise}.substr(serial, size);
  }

  [[nodiscard]] bool calls_any(std::size_t node) const {
    return std::ranges::any_of(script.trades, [&](const trade& each) {
      return script.role_groups[each.caller].node == node;
    });
  }

  [[nodiscard]] casting cast(std::size_t number, std::size_t who) const {
    const schema& played = script.protocol.schemas[number];
    cq::options limits = script.trades[number].parts[who].limits;
    if (const std::size_t node = script.role_groups[who].node; script.sites[node].stops) {
      limits.stop_token(stops_[node].get_token());
    }
    return {&played.described, script.role_groups[who].roles, limits.colloquy_settings(),
            [&played](const settings& chosen, const std::vector<bool>& local) -> session& {
              return played.layout.open(chosen, local);
            }};
  }

  cq::task<> live(cq::tcp::node& own, std::size_t node) {
    const life on{node, lives_[node]++};
    std::vector<cq::task<>> duties;
    bool answers = false;
    for (std::size_t number = 0; number < script.trades.size(); ++number) {
      const trade& each = script.trades[number];
      for (std::size_t who = 0; who < script.role_groups.size(); ++who) {
        if (script.role_groups[who].node == node && who != each.caller) {
          duties.push_back(answer(own, on, number, who));
          answers = true;
        }
      }
      if (script.role_groups[each.caller].node == node && on.number == 0) {
        for (const call& planned : each.calls) {
          duties.push_back(make_call(own, on, number, planned));
        }
      }
    }
    if (script.sites[node].drains_after) {
      duties.push_back(leave(own, node));
    }
    // Any other caller's node goes as soon as its own roles have ended.
    if (calls_any(node) && (answers || script.ends_with_probe)) {
      duties.push_back(stay_until_all_is_done(own, on));
    }
    co_await cq::all(std::move(duties));
  }

  cq::task<> leave(cq::tcp::node& own, std::size_t node) {
    co_await cq::sleep(*script.sites[node].drains_after);
    stops_[node].request_stop();
    own.drain();
  }

  cq::task<> stay_until_all_is_done(cq::tcp::node& own, life on) {
    while (calls_left_ > 0) {
      co_await cq::sleep(30ms);
    }
    const bool probes = script.role_groups[script.trades[0].caller].node == on.node;
    while (script.ends_with_probe && !probed_) {
      if (probes && probe_began == unlimited && clock() >= all_is_well_from()) {
        probe_began = clock();
        const call at_once;
        ++calls_left_;
        const at_exit mark{[this] { probed_ = true; }};
        co_await make_call(own, on, 0, at_once);
      } else {
        co_await cq::sleep(200ms);
      }
    }
    own.drain();
  }

  /// By then, what the incidents left half joined has timed out.
  [[nodiscard]] duration all_is_well_from() const {
    duration last{};
    for (const cq::testing::incident& each : net_->history()) {
      const duration lasts = each.lasts == unlimited ? 0s : each.lasts;
      last = std::max(last, each.at + lasts + plan::setup_timeout + 100ms);
    }
    return last;
  }

  struct at_exit {
    explicit at_exit(std::function<void()> last) : deed{std::move(last)} {}
    at_exit(const at_exit&) = delete;
    at_exit& operator=(const at_exit&) = delete;
    ~at_exit() { deed(); }
    std::function<void()> deed;
  };

  cq::task<> make_call(cq::tcp::node& own, life on, std::size_t number, const call& planned) {
    const at_exit count{[this] { --calls_left_; }};
    if (clock() < script.sites[on.node].starts_after + planned.after) {
      co_await cq::sleep(script.sites[on.node].starts_after + planned.after - clock());
    }
    joining& noted = joinings.emplace_back(joining{number, on, true, clock()});
    if (!planned.given_up_after) {
      co_await connect(own, noted);
      co_return;
    }
    // The loser of a race is stopped, whether it is joining or playing by then.
    noted.given_up = true;
    (void)co_await cq::race(connect(own, noted), give_up(*planned.given_up_after));
  }

  static cq::task<> give_up(duration delay) { co_await cq::sleep(delay); }

  cq::task<> connect(cq::tcp::node& own, joining& noted) {
    const std::size_t who = script.trades[noted.trade].caller;
    session* joined = nullptr;
    try {
      auto asking = connect_session(own.colloquy_state(), cast(noted.trade, who));
      joined = co_await std::move(asking);
    } catch (const cq::session_error& failed) {
      noted.error = failed;
    }
    noted.ended = clock();
    if (joined != nullptr) {
      co_await play_all(*joined, noted.on, noted.trade, who);
    }
  }

  cq::task<> answer(cq::tcp::node& own, life on, std::size_t number, std::size_t who) {
    if (on.number == 0 && script.sites[on.node].starts_after > 0s) {
      co_await cq::sleep(script.sites[on.node].starts_after);
    }
    const auto note_failure = [this, on, number](const std::exception_ptr& failure) {
      try {
        std::rethrow_exception(failure);
      } catch (const cq::session_error& failed) {
        joinings.push_back({number, on, false, clock(), clock(), false, failed});
      }
    };
    if (const std::size_t at_once = script.trades[number].parts[who].at_once; at_once != 0) {
      auto serving = serve_sessions(
          own.colloquy_state(), cast(number, who),
          {[this, on, number, who](session& joined) { return play_all(joined, on, number, who); },
           at_once, note_failure});
      (void)co_await std::move(serving);
      co_return;
    }
    for (;;) {
      try {
        auto asking = accept_session(own.colloquy_state(), cast(number, who));
        session* const joined = co_await std::move(asking);
        co_await play_all(*joined, on, number, who);
      } catch (const cq::session_error& failed) {
        if (failed.code() == cq::errc::stopped && failed.origin().empty()) {
          co_return; // The node drains, or has crashed.
        }
        note_failure(std::current_exception());
      }
    }
  }

  cq::task<> play_all(session& joined, life on, std::size_t number, std::size_t who) {
    std::vector<cq::task<>> roles;
    const std::size_t first = diaries.size();
    for (const std::size_t role : script.role_groups[who].roles) {
      diaries.push_back({number, role, first, on, clock()});
      roles.push_back(play({&joined.port_of(role), 0}, diaries.size() - 1));
    }
    co_await cq::all(std::move(roles));
  }

  cq::task<> play(untyped_endpoint own, std::size_t author) {
    diary& noted = diaries[author];
    std::minstd_rand random{
        static_cast<std::uint32_t>((script.tried.seed * 977) + (author * 7919))};
    random.discard(2);
    const bool unruly = script.trades[noted.trade].unruly && clock() < probe_began;
    const std::size_t leaves_at = unruly && random() % 3 == 0 ? random() % 8 : none;
    const std::size_t hurries_at = random() % 24;
    try {
      for (std::size_t serial = 0; !own.where().ended() && !noted.left_by; ++serial) {
        if (serial == leaves_at) {
          noted.left_by = random() % 2 == 0 ? cq::errc::cancelled : cq::errc::dropped;
        } else if (random() % 32 == 0) {
          co_await cq::sleep(1us * (random() % 5000));
        } else if (own.where().receives()) {
          co_await own.receive([&](std::size_t label, std::size_t from, void* payload) {
            note_arrival(noted, label, from, payload);
          });
        } else {
          const action act = choose(own.where(), serial >= hurries_at, random());
          const std::size_t size = any_size(random);
          co_await own.send(act.label, act.peer, [&](void* at, bool /*last*/) {
            ::new (at) Parcel{static_cast<std::uint32_t>(author), Serial{serial},
                              std::string{filler(serial, size)}};
            noted.sent[act.peer].push_back({act.label, author, serial, size});
            noted.steps.push_back(act);
          });
        }
      }
      if (noted.left_by == cq::errc::cancelled) {
        own.fail(cq::errc::cancelled, "had enough");
      } else if (!noted.left_by) {
        noted.reached_end = true;
        co_await own.close();
        noted.closed = true;
      }
    } catch (const cq::session_error& killed) {
      noted.error = killed;
    } catch (const cq::testing::injected_exception&) {
      noted.left_by = cq::errc::role_failed;
    }
    noted.ended = clock();
  }

  static void note_arrival(diary& noted, std::size_t label, std::size_t from, void* payload) {
    if (label >= own_labels) {
      return; // An announcement.
    }
    const Parcel& got = *std::launder(static_cast<Parcel*>(payload));
    noted.intact = noted.intact && got.filler == filler(got.serial.value, got.filler.size());
    noted.received[from].push_back({label, got.author, got.serial.value, got.filler.size()});
    noted.steps.push_back({direction::receive, from, label});
  }

  [[nodiscard]] action choose(const position& at, bool hurries, std::size_t luck) const {
    const std::span<const move> moves = at.moves();
    const auto distance = [&](const move& each) {
      return script.protocol.to_end[at.role][each.target];
    };
    // Not always, because the shortest way for this role may keep another in a loop.
    return hurries && luck % 4 != 0 ? std::ranges::min_element(moves, {}, distance)->act
                                    : moves[luck / 4 % moves.size()].act;
  }

  static std::size_t any_size(std::minstd_rand& random) {
    const std::size_t kind = random() % 128;
    return random() % (kind == 0 ? 300'000U : kind < 16 ? 4000U : 24U);
  }

  cq::testing::cluster* net_ = nullptr;
  std::vector<std::size_t> lives_;
  std::vector<std::stop_source> stops_; ///< By node.
  std::size_t calls_left_ = 0;
  bool probed_ = false;
};

} // namespace deployments
