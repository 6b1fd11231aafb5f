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

template <class Link> wait_code probe_link(void* link, session& shared) noexcept {
  return static_cast<Link*>(link)->probe(shared);
}

/// Takes `Side` from state `From` to state `To`.
template <class Side, int From, int To, class... Links> class chain {
public:
  COLLOQUY_DETAIL_HOT explicit chain(port* owned, Links&&... links)
      : held_{owned}, links_{std::move(links)...} {}

  COLLOQUY_DETAIL_HOT bool colloquy_start(fiber& runner) {
    if (held_.get() == nullptr) [[unlikely]] {
      return runner.go_on();
    }
    session& shared = owner();
    worker* const here = shared.solo();
    if (here != runner.home || held_.get()->holder() != &runner || !here->spend()) [[unlikely]] {
      return held_.get()->begin_step(runner, &advance<0>, this);
    }
    if (here == nullptr) {
      __builtin_unreachable();
    }
    return run_inline<0>(shared, *here, runner);
  }

  COLLOQUY_DETAIL_HOT auto colloquy_finish(fiber& runner) {
    if (held_.get() == nullptr) [[unlikely]] {
      Side::reused();
    }
    session& shared = owner();
    worker* const here = shared.solo();
    if (here == nullptr && held_.get()->must_raise(runner)) [[unlikely]] {
      held_.release()->raise(runner);
    }
    auto& link = link_at<last>(links_);
    clear_limit(link, *held_.get());
    if constexpr (To == yielded) {
      return link.yield(shared, here, held_);
    } else {
      link.commit(shared, here);
      return typename Side::template endpoint_at<To>{held_.release()};
    }
  }

protected:
  hold<From> held_;
  link_pack<std::index_sequence_for<Links...>, Links...> links_;

private:
  static constexpr std::size_t last = sizeof...(Links) - 1;
  static constexpr std::size_t own_port = Side::port_at(From);
  /// How many links are copied into the coroutine.
  static constexpr std::size_t inlined_links = 2;
  template <std::size_t I> using link_type = type_at<I, type_list<Links...>>;

  [[nodiscard]] COLLOQUY_DETAIL_HOT session& owner() const noexcept {
    return session::of(*held_.get(), own_port);
  }

  // These return false if the fiber must wait.

  template <std::size_t I>
  COLLOQUY_DETAIL_HOT bool run_inline(session& shared, worker& here, fiber& runner) {
    if (!ready_or_park<I, true>(shared, runner)) {
      return false;
    }
    if constexpr (I < last) {
      commit<I>(shared, &here);
      if constexpr (I + 1 < inlined_links && link_type<I>::inert) {
        return run_inline<I + 1>(shared, here, runner);
      } else {
        runner.timer.restart();
        return advance<I + 1>(this, runner);
      }
    }
    return true;
  }

  /// Runs the links from `I` on, in any mode. A retry of link `I` goes on with the same wait.
  template <std::size_t I> [[gnu::noinline]] static bool advance(void* erased, fiber& runner) {
    chain& self = *static_cast<chain*>(erased);
    session& shared = self.owner();
    worker* here = shared.solo();
    if (here != runner.home) [[unlikely]] {
      auto& link = link_at<I>(self.links_);
      port& own = *self.held_.get();
      set_limit(link, own);
      runner.retry_with(&advance<I>, erased);
      const port::verdict found =
          own.await(runner, own, link.expected, &probe_link<link_type<I>>, &link);
      if (found == port::verdict::parked || found == port::verdict::killed) {
        return found == port::verdict::killed;
      }
      here = found == port::verdict::solo ? runner.home : nullptr;
    }
    if (here != nullptr && !self.template ready_or_park<I, false>(shared, runner)) {
      return false;
    }
    if constexpr (I < last) {
      self.template commit<I>(shared, here);
      runner.timer.restart();
      return advance<I + 1>(erased, runner);
    }
    return true;
  }

  /// In a solo session.
  template <std::size_t I, bool NewWait>
  COLLOQUY_DETAIL_HOT bool ready_or_park(session& shared, fiber& runner) {
    auto& link = link_at<I>(links_);
    const wait_code code = link.probe(shared);
    if (code == waits::nothing) {
      return true;
    }
    if constexpr (I < last || !link_type<I>::exact) {
      runner.retry_with(&advance<I>, this);
    }
    port& own = shared.port_of(own_port);
    own.waiter = &runner;
    own.waiting.store(code, std::memory_order_relaxed);
    runner.suspend_in(own);
    if (set_limit(link, own) || shared.timed()) {
      if constexpr (NewWait) {
        runner.timer.restart();
      }
      runner.time_wait();
    }
    return false;
  }

  template <std::size_t I> COLLOQUY_DETAIL_HOT void commit(session& shared, worker* here) {
    link_at<I>(links_).commit(shared, here);
    clear_limit(link_at<I>(links_), shared.port_of(own_port));
  }

  template <class Link> static bool set_limit(const Link& link, port& own) noexcept {
    if constexpr (is_timed<Link>) {
      if (link.limit != no_own_limit) {
        own.own_limit = link.limit;
        return true;
      }
    }
    return false;
  }

  template <class Link> static void clear_limit(const Link& link, port& own) noexcept {
    if constexpr (is_timed<Link>) {
      if (link.limit != no_own_limit) {
        own.own_limit = no_own_limit;
      }
    }
  }
};

} // namespace colloquy::detail
