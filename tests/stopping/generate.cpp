// Makes a program from a seed.

#include "program.hpp"

#include <algorithm>
#include <utility>

namespace stopping {
namespace {

class generator {
public:
  explicit generator(std::uint64_t seed) : dice_{seed} { plan_.seed = seed; }

  program make() && {
    plan_.workers = 1 + below(3);
    plan_.orderly = chance(50);
    plan_.mailbox_capacity = between(1, 2);
    // Programs differ in kind, because an even mix seldom lasts long enough for a timeout.
    catching_ = between(1, 4) * 25;
    sharing_ = chance(35);
    stepping_ = chance(40);
    nesting_ = chance(25);

    std::vector<id> ends;
    for (id session = 0, count = 1 + below(most_sessions); session < count; ++session) {
      plan_.sessions.push_back(make_session());
      if (plan_.sessions.back().opened_outside) {
        ends.insert(ends.end(), {sender_of(session), receiver_of(session)});
      } else {
        unopened_.push_back(session);
      }
    }
    if (chance(25)) {
      add_conversation(ends);
    }
    for (std::size_t left = nesting_ ? 1 : 1 + below(3); left > 0; --left) {
      plan_.roots.push_back(make_script(ends, 100 / static_cast<int>(left), 0));
      launches_.push_back(plan_.roots.back());
    }
    for (std::size_t left = below(4); left > 0; --left) {
      const bool again = !plan_.cancels.empty() && chance(40);
      plan_.cancels.push_back(
          {again ? plan_.cancels.back().when : between(0, 9), any(plan_.roots)});
    }
    if (chance(30)) {
      plan_.pool_ends =
          !plan_.cancels.empty() && chance(50) ? plan_.cancels[0].when : between(0, 12);
    }
    return std::move(plan_);
  }

private:
  static constexpr std::size_t most_scripts = 9;
  static constexpr int deepest = 3;

  /// What the generator expects of the task that it is writing. A failed step may prove it wrong.
  struct draft {
    std::vector<id> ends;
    std::vector<id> unjoined;
    int depth = 0;
  };

  // SplitMix64, because the standard distributions differ from one library to the next.
  std::size_t below(std::size_t limit) {
    std::uint64_t mixed = dice_ += 0x9e3779b97f4a7c15U;
    mixed = (mixed ^ (mixed >> 30U)) * 0xbf58476d1ce4e5b9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94d049bb133111ebU;
    return (mixed ^ (mixed >> 31U)) % limit;
  }
  int between(int low, int high) {
    const int choices = high - low + 1;
    return low + static_cast<int>(below(static_cast<std::size_t>(choices)));
  }
  bool chance(int percent) { return between(0, 99) < percent; }
  tick perhaps(int percent, tick low, tick high) {
    return chance(percent) ? between(low, high) : never;
  }
  template <class List> typename List::value_type any(const List& list) {
    return list[below(list.size())];
  }
  id take_any(std::vector<id>& list) {
    const id taken = any(list);
    std::erase(list, taken);
    return taken;
  }

  session_plan make_session() {
    return {chance(20),        chance(65),         between(1, 2),
            perhaps(35, 1, 5), perhaps(25, 1, 10), perhaps(20, 0, 8)};
  }

  /// The new task takes each of `ends` with the chance `share`.
  id make_script(std::vector<id>& ends, int share, int depth) {
    const id index = plan_.scripts.size();
    plan_.scripts.emplace_back();
    script made;
    draft task{{}, {}, depth};
    for (const id end : std::exchange(ends, {})) {
      if (chance(share)) {
        const passing in_object = chance(75) ? passing::field : passing::hidden;
        made.arguments.push_back(
            {end, chance(nesting_ ? 90 : 65) ? passing::parameter : in_object});
        task.ends.push_back(end);
      } else {
        ends.push_back(end);
      }
    }
    for (int left = between(1, depth == 0 ? 6 : 4); left > 0; --left) {
      made.body.push_back(make_instruction(task));
    }
    if (depth > 0 && !task.ends.empty() && chance(40)) {
      made.result = any(task.ends);
    }
    plan_.scripts[index] = std::move(made);
    return index;
  }

  /// Two tasks that mostly talk and pause. Others seldom get a message across before one of them
  /// ends.
  void add_conversation(std::vector<id>& ends) {
    if (ends.empty()) {
      return;
    }
    const id session = session_of(any(ends));
    plan_.sessions[session].timeout = perhaps(80, 2, 5);
    const id parent = plan_.scripts.size();
    plan_.scripts.resize(parent + 3);
    plan_.roots.push_back(parent);
    launches_.push_back(parent);
    plan_.scripts[parent].body = {
        {.what = verb::all, .spread = chance(30), .scripts = {parent + 1, parent + 2}}};
    for (const id end : {sender_of(session), receiver_of(session)}) {
      std::erase(ends, end);
      plan_.scripts[parent].arguments.push_back({end, passing::parameter});
      script& role = plan_.scripts[parent + 1 + (end % 2)];
      role.arguments = {{end, chance(70) ? passing::parameter : passing::field}};
      for (int left = between(2, 6); left > 0; --left) {
        draft task{{end}, {}, deepest};
        instruction& next = role.body.emplace_back();
        next.caught = chance(catching_);
        // The sender is mostly the slower, so that the receiver waits for each link of a chain.
        if (chance(sends(end) ? 45 : 80)) {
          next.what = verb::step;
          plan_step(next, task, sends(end) ? 25 : 75);
        } else {
          next.span = between(1, 3);
        }
      }
    }
  }

  verb pick_verb(const draft& task) {
    using enum verb;
    if (!task.unjoined.empty() && chance(nesting_ ? 90 : 60)) {
      return join;
    }
    if (!unopened_.empty() && chance(30)) {
      return open;
    }
    const bool may_nest = task.depth < deepest && plan_.scripts.size() < most_scripts;
    if (may_nest && nesting_ && chance(50)) {
      return any(std::array{spawn, spawn, spawn, race, fail_fast, all});
    }
    if (may_nest && chance(35 - (8 * task.depth))) {
      return any(std::array{call, call, all, all, all, race, race, fail_fast, spawn, spawn});
    }
    if (sharing_ && chance(55)) {
      return any(std::array{pop, pop, pop, pop, push, push, push, push, lock, lock, lock, unlock,
                            try_push, try_pop, close_mailbox});
    }
    if (!task.ends.empty() && chance(stepping_ ? 60 : 25)) {
      return chance(65) ? step
                        : any(std::array{first_ready, first_ready, first_ready, drop,
                                         cancel_endpoint, ask_for_token});
    }
    const verb other = any(std::array{asio, asio, offload, offload, foreign, cancel, fail});
    return chance(55) || (other == cancel && launches_.empty()) ? sleep : other;
  }

  instruction make_instruction(draft& task) {
    instruction made;
    made.what = pick_verb(task);
    made.caught = chance(catching_);
    switch (made.what) {
    case verb::sleep: made.span = chance(10) ? 20 : between(0, 4); break;
    case verb::asio:
    case verb::offload:
    case verb::foreign: made.span = between(0, 4); break;
    case verb::step: plan_step(made, task, 50); break;
    case verb::first_ready:
      made.end = any(task.ends);
      made.second = any(task.ends);
      [[fallthrough]];
    case verb::pop:
    case verb::lock: made.span = perhaps(40, 0, 4); break;
    case verb::push:
      made.span = perhaps(40, 0, 4);
      made.second = !task.ends.empty() && chance(40) ? take_any(task.ends) : nobody;
      break;
    case verb::call: add_scripts(made, task, 1); break;
    case verb::all:
    case verb::fail_fast:
      made.spread = chance(40);
      add_scripts(made, task, between(1, 3));
      break;
    case verb::race: add_scripts(made, task, between(2, 3)); break;
    case verb::spawn:
      made.scripts = {make_script(task.ends, 50, task.depth + 1)};
      plan_.scripts[made.scripts[0]].result = nobody;
      task.unjoined.push_back(made.scripts[0]);
      launches_.push_back(made.scripts[0]);
      break;
    case verb::join: made.scripts = {take_any(task.unjoined)}; break;
    case verb::cancel: made.scripts = {any(launches_)}; break;
    case verb::open:
      made.end = sender_of(take_any(unopened_));
      task.ends.insert(task.ends.end(), {made.end, made.end + 1});
      break;
    case verb::drop:
    case verb::cancel_endpoint: made.end = take_any(task.ends); break;
    case verb::ask_for_token: made.end = any(task.ends); break;
    default: break;
    }
    return made;
  }

  /// It has two links with the chance `doubled`.
  void plan_step(instruction& made, draft& task, int doubled) {
    made.end = any(task.ends);
    const bool closes = plan_.sessions[session_of(made.end)].closes;
    made.links = closes || chance(doubled) ? 2 : 1;
    made.apart = made.links == 2 && chance(30);
    if (chance(25)) {
      made.within = {between(1, 5), between(1, 5)};
    }
    // An endpoint travels only in an earlier session, or two sessions could keep each other alive.
    if (const id load = any(task.ends);
        !closes && sends(made.end) && session_of(load) > session_of(made.end)) {
      made.links = 1;
      made.apart = false;
      made.second = load;
      std::erase(task.ends, load);
    }
    if (closes) {
      std::erase(task.ends, made.end);
    }
  }

  void add_scripts(instruction& made, draft& task, int count) {
    for (int left = count; left > 0; --left) {
      made.scripts.push_back(make_script(task.ends, 70 / left, task.depth + 1));
      if (!task.ends.empty() && chance(20)) {
        plan_.scripts[made.scripts.back()].arguments.push_back(
            {any(task.ends), passing::reference});
      }
    }
    for (const id member : made.scripts) {
      if (plan_.scripts[member].result != nobody) {
        task.ends.push_back(plan_.scripts[member].result);
      }
    }
  }

  std::uint64_t dice_;
  program plan_;
  int catching_ = 0;
  bool sharing_ = false;
  bool stepping_ = false;
  bool nesting_ = false; ///< Handles within races within handles, which watch the same sessions.
  std::vector<id> unopened_;
  std::vector<id> launches_;
};

} // namespace

program generate(std::uint64_t seed) { return generator{seed}.make(); }

} // namespace stopping
