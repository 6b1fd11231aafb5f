#pragma once

// The links of a long chain, as data. Kept in the chain's type, each link would be moved again for
// each one that is added, and would have code of its own. Here adding one takes constant time, and
// all that carry one label share their code.
//
// An entry is a pointer to constant `link_info`, followed by the link's action. Entries stand one
// after another in pages from the recycler, and never move.
//
// In a solo session, `run_solo` copies messages of one word itself: a processor predicts the tests
// of one loop better than jumps through pointers. From any other entry on, each calls the next,
// until one must wait, one has run a user's code, or the page ends.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/runtime/recycler.hpp>
#include <colloquy/session/site.hpp>

#include <cstddef>
#include <cstdint>
#include <new>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

/// An action that a table may keep. One that can have an endpoint in it must move with its chain,
/// because a handover finds that endpoint only by seeing it move.
template <class Action>
concept tabular = !Action::may_have_endpoint && std::is_nothrow_move_constructible_v<Action> &&
                  sizeof(Action) <= 2 * cache_line && alignof(Action) <= alignof(void*);

class link_table {
  struct link_info;

  struct entry {
    const link_info* info;
  };

  /// The first entry that has not run, and what it waits for if that is the reason.
  struct stop_point {
    entry* next;
    wait_code awaited;
  };

  struct action_info {
    stop_point (*run_solo)(entry&, session&, worker& here);
    void (*commit_shared)(entry&, session&);
    void (*destroy)(entry&) noexcept; ///< Null if the destructor is trivial.
    std::size_t size;
    word_copy copy;
  };

  struct alignas(32) link_info {
    const action_info* action;
    site where;
  };

  template <class Action> struct typed_entry : entry {
    Action action;

    static stop_point run_solo(entry& erased, session& owner, worker& here) {
      auto& self = static_cast<typed_entry&>(erased);
      const site& where = self.info->where;
      if (where.is_empty(owner, &here) != Action::sends) {
        return {&self, where.awaited};
      }
      self.action.commit(owner, &here, where);
      entry& next = *std::launder(reinterpret_cast<entry*>(&self + 1));
      if constexpr (Action::inert) {
        return next.info->action->run_solo(next, owner, here);
      } else {
        return {&next, waits::nothing};
      }
    }

    static void commit_shared(entry& erased, session& owner) {
      static_cast<typed_entry&>(erased).action.commit(owner, nullptr, erased.info->where);
    }

    static void destroy(entry& erased) noexcept {
      static_cast<typed_entry&>(erased).~typed_entry();
    }

    static constexpr action_info described{
        &run_solo, &commit_shared, std::is_trivially_destructible_v<Action> ? nullptr : &destroy,
        sizeof(entry) + (((sizeof(Action) - 1) | (alignof(entry) - 1)) + 1), Action::copy};
  };

public:
  template <tabular Action, site Where>
  static constexpr link_info info_of{&typed_entry<Action>::described, Where};

  link_table() = default;
  COLLOQUY_DETAIL_HOT link_table(link_table&& other) noexcept : last_{other.last_} {
    other.last_ = nullptr;
  }
  link_table& operator=(link_table&&) = delete;

  COLLOQUY_DETAIL_HOT ~link_table() {
    if (last_ != nullptr) {
      destroy(*last_);
    }
  }

  /// How much of the last page is used once `Action` has been added, if `used` was before.
  template <tabular Action> static constexpr std::size_t used_after(std::size_t used) noexcept {
    constexpr std::size_t size = sizeof(typed_entry<Action>);
    return used + size <= page::room ? used + size : size;
  }

  /// `info` is the `info_of` this action, and `used` what `used_after` says, which is a constant.
  template <tabular Action>
  COLLOQUY_DETAIL_HOT void add(const link_info& info, std::size_t used, Action&& action) {
    const std::size_t start = used - sizeof(typed_entry<Action>);
    if (start == 0) {
      last_ = new_page(last_);
    } else if (last_ == nullptr) [[unlikely]] {
      return; // It was moved from, and so has no endpoint to run with.
    }
    ::new (last_->entries + start) typed_entry<Action>{{&info}, static_cast<Action&&>(action)};
    last_->used = static_cast<std::uint32_t>(used);
    if constexpr (!std::is_trivially_destructible_v<Action>) {
      last_->needs_destroying = true;
    }
  }

  /// Runs the links in any mode, and then goes on with `rest` of `operation`, unless the session is
  /// killed first. Returns as a `fiber::attempt` does.
  bool run(port& own, fiber& runner, fiber::attempt rest, void* operation);
  [[nodiscard]] bool has_run() const noexcept { return last_->has_run; }

private:
  /// The pages form a ring, so that the last leads to the first.
  struct page : recycled {
    static constexpr std::size_t room = 680;

    // NOLINTNEXTLINE(*-member-init*,*-use-equals-default): `add` and `run` set the rest
    page() noexcept {}

    page* next = this;
    std::uint32_t used;
    bool needs_destroying = false;
    bool has_run = false; ///< This, and all up to `entries`, is used only in the last page.
    page* current;
    entry* unrun;
    session* owner;
    port* own;
    fiber::attempt rest;
    void* operation;
    /// With room for one more entry, which marks the end.
    alignas(entry) std::byte entries[room + sizeof(entry)]; // NOLINT(*-c-arrays)
  };

  static page* new_page(page* last);
  static void destroy(page& last) noexcept;
  static stop_point run_solo(entry& first, session& owner, worker& here);
  static bool go_on(void* last_page, fiber& runner);
  static port::verdict run_in_any_mode(page& last, fiber& runner);

  static const action_info no_action;
  static const link_info end_of_page;

  page* last_ = nullptr;
};

} // namespace colloquy::detail
