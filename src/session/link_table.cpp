// Runs the links of a long chain. link_table.hpp has the layout and the method.

#include <colloquy/session/link_table.hpp>
#include <runtime/retrying.hpp>

#include <cstring>
#include <new>
#include <utility>

namespace colloquy::detail {

constinit const link_table::action_info link_table::no_action{
    [](entry& self, session& /*owner*/, worker& /*here*/) {
      return stop_point{&self, waits::nothing};
    },
    nullptr, nullptr, 0, word_copy::no};

constinit const link_table::link_info link_table::end_of_page{&no_action, {}};

link_table::page* link_table::new_page(page* last) {
  page* const added = new page;
  if (last != nullptr) {
    new (last->entries + last->used) entry{&end_of_page};
    added->next = std::exchange(last->next, added);
  }
  return added;
}

void link_table::destroy(page& last) noexcept {
  for (page* each = std::exchange(last.next, nullptr); each != nullptr;) {
    for (std::byte* at = each->entries;
         each->needs_destroying && at != each->entries + each->used;) {
      entry& spent = *std::launder(reinterpret_cast<entry*>(at));
      const action_info& action = *spent.info->action;
      at += action.size;
      if (action.destroy != nullptr) {
        action.destroy(spent);
      }
    }
    delete std::exchange(each, each->next);
  }
}

/// The slow path, for a session that is not known to be solo on this worker. Waits for the next
/// link and runs it, unless the session turns out to be solo.
[[gnu::noinline]] port::verdict link_table::run_in_any_mode(page& last, fiber& runner) {
  entry& link = *last.unrun;
  port& own = *last.own;
  site where = link.info->where;
  const port::verdict found = own.await(runner, own, where.awaited, &site::probe, &where);
  if (found == port::verdict::ready) {
    link.info->action->commit_shared(link, own.owner());
    last.unrun = std::launder(
        reinterpret_cast<entry*>(reinterpret_cast<std::byte*>(&link) + link.info->action->size));
    runner.timer.restart();
  }
  return found;
}

/// Runs links from `first` on in a solo session. For a message of one word, this must do what
/// `putting::commit` and `getting::commit` do.
COLLOQUY_DETAIL_HOT inline link_table::stop_point link_table::run_solo(entry& first, session& owner,
                                                                       worker& here) {
  constexpr std::size_t word = sizeof(void*);
  for (entry* link = &first;;) {
    const word_copy copy = link->info->action->copy;
    if (copy == word_copy::no) {
      return link->info->action->run_solo(*link, owner, here);
    }
    const site& where = link->info->where;
    slot*& cursor = where.cursor(owner);
    slot& used = *cursor;
    const std::uint32_t tag = load_relaxed(used.tag);
    // The action is the message, or the address of the variable for it.
    std::byte* const action = reinterpret_cast<std::byte*>(link) + sizeof(entry);
    port& peer = owner.port_at(where.peer_offset);
    if (copy == word_copy::send) {
      if (tag != slot::empty) {
        return {link, where.awaited};
      }
      std::memcpy(used.payload(word), action, word);
      cursor = used.next();
      owner.signal<false>(&here, used, where.tag, peer, where.signalled);
    } else {
      if (tag == slot::empty) {
        return {link, where.awaited};
      }
      if (tag != where.tag) [[unlikely]] {
        where.reject(owner);
      }
      void* target = nullptr;
      std::memcpy(static_cast<void*>(&target), action, word);
      copy == word_copy::receive_whole ? std::memcpy(target, used.payload(word), word)
                                       : std::memcpy(target, used.payload(word), word / 2);
      cursor = used.next();
      owner.signal<false>(&here, used, slot::empty, peer, where.signalled);
    }
    link = std::launder(reinterpret_cast<entry*>(action + word));
  }
}

COLLOQUY_DETAIL_HOT inline bool link_table::go_on(void* last_page, fiber& runner) {
  page& last = *static_cast<page*>(last_page);
  for (;;) {
    session& owner = *last.owner;
    if (last.unrun->info == &end_of_page) {
      if (last.current == &last) {
        last.has_run = true;
        return last.rest(last.operation, runner);
      }
      last.current = last.current->next;
      last.unrun = std::launder(reinterpret_cast<entry*>(last.current->entries));
    } else if (owner.solo() == runner.home) [[likely]] {
      const auto [next, awaited] = run_solo(*last.unrun, owner, *runner.home);
      if (std::exchange(last.unrun, next) != next) {
        runner.timer.restart();
      }
      if (awaited != waits::nothing) {
        port& own = *last.own;
        own.park_at_home(runner, awaited, own.has_timeout(owner));
        break;
      }
    } else if (const port::verdict found = run_in_any_mode(last, runner);
               found == port::verdict::killed) {
      return true;
    } else if (found == port::verdict::parked) {
      break;
    }
  }
  runner.retry_with<&go_on>(last_page);
  return false;
}

bool link_table::run(port& own, fiber& runner, fiber::attempt rest, void* operation) {
  page& last = *last_;
  new (last.entries + last.used) entry{&end_of_page};
  last.current = last.next;
  last.unrun = std::launder(reinterpret_cast<entry*>(last.current->entries));
  last.owner = &own.owner();
  last.own = &own;
  last.rest = rest;
  last.operation = operation;
  return go_on(&last, runner);
}

} // namespace colloquy::detail
