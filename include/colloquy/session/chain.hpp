#pragma once

// Runs a chain of links for one `co_await`. Links run in order for as long as they are ready. When
// one must wait, the fiber's action takes the chain up again from that link, so the coroutine is
// resumed once, at the end. The last link does its work in `colloquy_finish`, so that a message is
// moved straight into the result.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/session/actions.hpp>
#include <colloquy/session/hold.hpp>
#include <colloquy/session/session.hpp>

#include <cstddef>
#include <exception>
#include <utility>

namespace colloquy::detail {

template <std::size_t Index, class Link> struct numbered_link {
  Link link;
};

template <std::size_t Index, class Link>
COLLOQUY_DETAIL_HOT inline Link& link_at(numbered_link<Index, Link>& entry) noexcept {
  return entry.link;
}

template <class Indices, class... Links> struct link_pack;
template <std::size_t... Is, class... Links>
struct link_pack<std::index_sequence<Is...>, Links...> : numbered_link<Is, Links>... {
  COLLOQUY_DETAIL_HOT explicit link_pack(Links&&... links)
      : numbered_link<Is, Links>{std::move(links)}... {}

  template <class Visitor> COLLOQUY_DETAIL_HOT auto apply(Visitor&& visitor) {
    return visitor(std::move(numbered_link<Is, Links>::link)...);
  }
};

/// Takes `Side` from state `From` to state `To`.
template <class Side, int From, int To, class... Links> class chain {
public:
  COLLOQUY_DETAIL_HOT explicit chain(port* owned, Links&&... links)
      : held_{owned}, links_{std::move(links)...} {}

  COLLOQUY_DETAIL_HOT bool colloquy_start(fiber& runner) {
    if (held_.get() == nullptr) [[unlikely]] {
      return true;
    }
    return run<0>(runner);
  }

  COLLOQUY_DETAIL_HOT auto colloquy_finish(fiber& runner) {
    if (held_.get() != nullptr) [[likely]] {
      if (worker* const here = owner().solo()) [[likely]] {
        return complete(here);
      }
    }
    return finish_slowly(runner);
  }

protected:
  hold<From> held_;
  link_pack<std::index_sequence_for<Links...>, Links...> links_;

private:
  static constexpr std::size_t last = sizeof...(Links) - 1;
  /// Each link that can wait has a copy of those after it, so a long chain would grow as its
  /// square.
  static constexpr std::size_t max_inlined_links = 3;
  template <std::size_t I> using link_type = type_at<I, type_list<Links...>>;

  [[nodiscard]] session& owner() const noexcept { return session::of(*held_.get(), Side::role); }

  // These return false if the fiber must wait.

  template <std::size_t I> COLLOQUY_DETAIL_HOT bool run(fiber& runner) {
    session& shared = owner();
    worker* const here = shared.solo();
    if (static_cast<const void*>(here) == runner.fast_home()) [[likely]] {
      if (here == nullptr) {
        __builtin_unreachable();
      }
      return run_solo<I>(shared, *here, runner);
    }
    return run_slowly<I>(runner);
  }

  template <std::size_t I> [[gnu::noinline]] bool run_apart(fiber& runner) {
    return run<I>(runner);
  }

  template <std::size_t I>
  COLLOQUY_DETAIL_HOT bool run_solo(session& shared, worker& here, fiber& runner) {
    auto& link = link_at<I>(links_);
    port& own = shared.port_of(Side::role);
    if (const wait_code code = link.probe(shared); code != waits::nothing) {
      if constexpr (I < last || !link_type<I>::exact) {
        retry_from<I>(runner);
      }
      own.waiter = &runner;
      own.waiting.store(code, std::memory_order_relaxed);
      runner.wait_on(&own);
      if (set_limit(link, own) || shared.timed()) {
        runner.time_wait();
      }
      return false;
    }
    if constexpr (I < last) {
      link.commit(shared, &here);
      clear_limit(link, own);
      if constexpr (I + 1 < last && last > max_inlined_links) {
        return run_apart<I + 1>(runner);
      } else if constexpr (!std::is_trivially_copyable_v<link_type<I>>) {
        // Moving the payload ran the user's code, which may have killed the session.
        return run<I + 1>(runner);
      } else {
        return run_solo<I + 1>(shared, here, runner);
      }
    }
    return true;
  }

  template <std::size_t I> [[gnu::noinline]] bool run_slowly(fiber& runner) noexcept {
    auto& link = link_at<I>(links_);
    port& own = *held_.get();
    retry_from<I>(runner);
    set_limit(link, own);
    const port::verdict found = own.wait(
        runner, link.expected,
        [](void* op, session& shared) noexcept {
          return static_cast<link_type<I>*>(op)->probe(shared);
        },
        &link);
    if (found == port::verdict::parked) {
      return false;
    }
    runner.action = nullptr;
    try {
      if (found == port::verdict::solo) {
        return run<I>(runner);
      }
      if constexpr (I < last) {
        if (found == port::verdict::ready) {
          link.commit(owner(), nullptr);
          clear_limit(link, own);
          return run_slowly<I + 1>(runner);
        }
      }
    } catch (...) {
      own.fail_outside_role(runner);
    }
    return true;
  }

  template <std::size_t I> COLLOQUY_DETAIL_HOT void retry_from(fiber& runner) noexcept {
    runner.context = this;
    runner.action = &retry<I>;
  }

  template <std::size_t I> static void retry(job& woken) noexcept {
    auto& runner = static_cast<fiber&>(woken);
    auto& self = *static_cast<chain*>(runner.context);
    runner.action = nullptr;
    try {
      if (!self.template run<I>(runner)) {
        return;
      }
    } catch (...) {
      self.held_.get()->fail_outside_role(runner);
    }
    runner.home->resume(runner);
  }

  COLLOQUY_DETAIL_HOT auto complete(worker* here) {
    auto& link = link_at<last>(links_);
    session& shared = owner();
    clear_limit(link, *held_.get());
    if constexpr (To == yielded) {
      return link.yield(shared, here, held_);
    } else {
      link.commit(shared, here);
      return typename Side::template endpoint_at<To>{held_.release()};
    }
  }

  [[gnu::noinline]] auto finish_slowly(fiber& runner) {
    if (held_.get() == nullptr) {
      Side::reused();
    }
    if (held_.get()->must_raise(runner)) {
      held_.release()->raise(runner);
    }
    return complete(nullptr);
  }

  template <class Link> static bool set_limit(const Link& link, port& own) noexcept {
    if constexpr (is_timed<Link>) {
      own.own_limit = link.limit;
      return link.limit != no_own_limit;
    }
    return false;
  }

  template <class Link> static void clear_limit(const Link& /*link*/, port& own) noexcept {
    if constexpr (is_timed<Link>) {
      own.own_limit = no_own_limit;
    }
  }
};

} // namespace colloquy::detail
