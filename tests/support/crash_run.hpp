#pragma once

// One session of a random protocol with roles that may crash: its roles, and what they saw.

#include <support/crashing_protocol.hpp>

#include <colloquy/colloquy.hpp>
#include <colloquy/session/untyped.hpp>

#include <atomic>
#include <optional>
#include <string>
#include <vector>

namespace crash_runs {

namespace cq = colloquy;
using namespace cq::detail;
using namespace std::chrono_literals;

/// The payload of each label. Its text has a destructor, and may be long.
struct Slip {
  std::size_t step = 0; ///< In the sender's diary.
  std::string filler;
};

using nobody = cq::crashed<Slip>;
using slip_labels =
    with_announcements<type_list<Slip, Slip, Slip, nobody, nobody, nobody, nobody, nobody>>::type;

struct subject {
  subject(std::uint64_t seed, bool needs_reliable_role)
      : roles{2 + (seed % 4)}, maker{seed},
        source{maker.next_accepted(roles, needs_reliable_role)} {
    // The classic rules decide the announcements, wherever they accept the protocol.
    const rules applied =
        check(maker.written, rules::classic).problem ? rules::full : rules::classic;
    for (std::size_t role = 0; role < roles; ++role) {
      announce_to(global, role, crashing_protocol::label_names.size(), applied);
    }
  }

  std::size_t roles;
  crashing_protocol maker;
  compiled source;
  graph global = graph_builder{maker.written}.built(); ///< With its announcements.
  table<table_size{5, 3000, 6000, 64, 0}> tables{source};
  protocol_view view = tables.view(maker.written.roles, maker.written.labels, maker.written.marks);
  session_kind kind{"Random", view, payload_types<slip_labels>};
  mesh layout{kind};
};

struct diary {
  struct entry {
    action act;
    std::uint64_t time;    ///< Before a send, and after a receive.
    std::size_t sent_as;   ///< The sender's entry for the first copy of the message.
    bool completed = true; ///< A send that has not thrown.
  };

  std::size_t begun = 0; ///< How often.
  std::vector<entry> steps;
  bool reached_end = false;
  bool closed = false;
  bool left = false; ///< On purpose.
  bool over = false;
  std::optional<cq::session_error> error;
};

/// What a role does wrong.
struct habits {
  std::uint32_t seed = 1;
  std::size_t leaves_at = none; ///< The step.
  std::size_t dozes_at = none;
  duration dozes_for{};
  bool long_messages = false;
};

class run {
public:
  explicit run(const subject& played)
      : protocol{played}, diaries(played.roles), habit(played.roles) {}

  cq::task<> play(untyped_endpoint own) {
    diary& noted = diaries[own.where().role];
    const habits ways = habit[own.where().role];
    std::minstd_rand random{ways.seed};
    ++noted.begun;
    try {
      for (std::size_t step = 0; !noted.left && !noted.closed; ++step) {
        if (step == ways.dozes_at) {
          co_await cq::sleep(ways.dozes_for);
        }
        if (step == ways.leaves_at) {
          noted.left = true;
        } else if (own.where().ended()) {
          noted.reached_end = true;
          co_await own.close();
          noted.closed = true;
        } else if (own.where().receives()) {
          co_await own.receive([&](std::size_t label, std::size_t from, void* payload) {
            note_arrival(noted, label, from, payload);
          });
        } else {
          const std::span<const move> moves = own.where().moves();
          const action act = step < 12 ? moves[random() % moves.size()].act : moves.back().act;
          const std::size_t size = ways.long_messages && random() % 4 == 0 ? random() % 90'000 : 20;
          co_await send(own, noted, act, size);
        }
      }
    } catch (const cq::session_error& failed) {
      noted.error = failed;
    }
    noted.over = true;
  }

  const subject& protocol;
  std::vector<diary> diaries;
  std::vector<habits> habit;

private:
  cq::task<> send(untyped_endpoint& own, diary& noted, action act, std::size_t size) {
    const std::size_t first = noted.steps.size();
    for (const move* copy = own.find_send(act.label, act.peer); copy != nullptr;) {
      if (copy->act.label == act.label) {
        noted.steps.push_back(
            {{direction::send, copy->act.peer, act.label}, ++clock_, first, false});
      }
      const position next{protocol.view, own.where().role, copy->target};
      copy = next.sends_implicitly() ? next.moves().data() : nullptr;
    }
    co_await own.send(act.label, act.peer, [&](void* at, bool /*last*/) {
      ::new (at) Slip{first, std::string(size, 'x')};
    });
    for (std::size_t index = first; index < noted.steps.size(); ++index) {
      noted.steps[index].completed = true;
    }
  }

  void note_arrival(diary& noted, std::size_t label, std::size_t from, void* payload) {
    if (label < crashing_protocol::messages) {
      noted.steps.push_back({{direction::receive, from, label},
                             ++clock_,
                             std::launder(static_cast<Slip*>(payload))->step});
    } else if (label < crashing_protocol::label_names.size()) {
      noted.steps.push_back({{direction::receive, from, label, false, true}, ++clock_, none});
    }
  }

  std::atomic<std::uint64_t> clock_{0};
};

} // namespace crash_runs
