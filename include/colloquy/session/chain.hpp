#pragma once

// Runs a chain of links for one `co_await`. Links run in order for as long as they are ready. When
// one must wait, the fiber later retries the chain from that link, so the coroutine is
// resumed once, at the end. The last link does its work in `colloquy_finish`, so that a message is
// moved straight into the result.

#include <colloquy/runtime/fiber.hpp>
#include <colloquy/session/actions.hpp>
#include <colloquy/session/link_pack.hpp>
#include <colloquy/session/session.hpp>
#include <colloquy/session/unique_port.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace colloquy::detail {

template <class Link> wait_code probe_link(void* link, session& owner) noexcept {
  return static_cast<Link*>(link)->probe(owner, nullptr);
}

/// Links that take `Side` on from state `From`.
template <class Side, int From, class... Links> class chain {
public:
  COLLOQUY_DETAIL_HOT explicit chain(unique_port<From>& owned, Links&&... links)
      : owned_{owned.release()}, links_{std::move(links)...} {}

  /// Builds its one link in place. If that throws, `owned` is as it was.
  template <class... Args>
  COLLOQUY_DETAIL_HOT chain(std::in_place_t build, unique_port<From>& owned, Args&&... args)
      : owned_{nullptr}, links_{build, std::forward<Args>(args)...} {
    owned_.reset(owned.release());
  }

  /// Whether `colloquy_finish` would throw a kill's cause, which `colloquy_error` then returns.
  [[nodiscard]] COLLOQUY_DETAIL_HOT bool colloquy_failed() noexcept {
    port* const own = owned_.get();
    if (own == nullptr || session::of(*own, own_port).solo() != nullptr) {
      return false;
    }
    if constexpr (is_table<last>) {
      if (detail::item<last>(links_).has_run()) {
        return false;
      }
    }
    return own->must_raise_cause();
  }

  session_error colloquy_error() noexcept { return owned_.release()->tell_cause(); }

  COLLOQUY_DETAIL_HOT bool colloquy_start(fiber& runner) {
    port* const own = owned_.get();
    if (own != nullptr) [[likely]] {
      session& owner = session::of(*own, own_port);
      worker* const here = owner.solo();
      if (here == runner.home && own->holder() == &runner && here->spend()) [[likely]] {
        if (here == nullptr) {
          __builtin_unreachable();
        }
        return run_inline<0>(owner, *here, runner);
      }
    }
    return port::begin_step(own, runner, &advance<0>, this);
  }

protected:
  /// Runs the last link, and returns its result or the endpoint in state `To`. Throws after a kill.
  template <int To> COLLOQUY_DETAIL_HOT auto finish() {
    port* const own = owned_.get();
    if (own == nullptr) [[unlikely]] {
      Side::reused();
    }
    auto& link = detail::item<last>(links_);
    if constexpr (is_table<last>) {
      if (!link.has_run()) [[unlikely]] {
        owned_.release()->raise();
      }
    } else {
      session& owner = session::of(*own, own_port);
      worker* const here = owner.solo();
      if (here == nullptr && own->must_raise()) [[unlikely]] {
        owned_.release()->raise();
      }
      if constexpr (is_timed<link_type<last>>) {
        own->own_limit = no_own_limit;
      }
      if constexpr (To == yielded) {
        return link.yield(owner, here, known_port<From>{owned_, own});
      } else {
        link.commit(owner, here);
      }
    }
    if constexpr (To != yielded) {
      return typename Side::template endpoint_at<To>{known_port<From>{owned_, own}.release()};
    }
  }

  unique_port<From> owned_;
  link_pack<std::index_sequence_for<Links...>, Links...> links_;

private:
  static constexpr std::size_t last = sizeof...(Links) - 1;
  static constexpr std::size_t own_port = Side::port_at(From);
  /// How many links are copied into the coroutine.
  static constexpr std::size_t inlined_links = 2;

  template <std::size_t I> using link_type = type_at<I, type_list<Links...>>;
  template <std::size_t I>
  static constexpr bool is_table = std::is_base_of_v<link_table, link_type<I>>;

  template <std::size_t I>
  static constexpr bool is_close = std::is_base_of_v<closing_link, link_type<I>>;

  // These return false if the fiber must wait.

  /// Runs the links from `I` on in a solo session, the first of them inline.
  template <std::size_t I>
  COLLOQUY_DETAIL_HOT bool run_inline(session& owner, worker& here, fiber& runner) {
    using link_kind = link_type<I>;
    if constexpr (is_close<I> && !is_timed<link_kind>) {
      runner.timer.restart();
      return owner.port_of(own_port).close(owner, runner);
    } else if constexpr (I == inlined_links || is_table<I> || is_close<I>) {
      runner.timer.restart();
      return advance<I>(this, runner);
    } else {
      if (!ready_or_park<I, true>(owner, here, runner)) {
        return false;
      }
      if constexpr (I < last) {
        detail::item<I>(links_).commit(owner, &here);
        if (!link_kind::inert && owner.solo() != &here) [[unlikely]] {
          runner.timer.restart();
          return advance<I + 1>(this, runner);
        }
        return run_inline<I + 1>(owner, here, runner);
      }
      return true;
    }
  }

  /// Runs the links from `I` on, in any mode. A retry of link `I` goes on with the same wait.
  template <std::size_t I> [[gnu::noinline]] static bool advance(void* erased, fiber& runner) {
    chain& self = *static_cast<chain*>(erased);
    port& own = *self.owned_.get();
    session& owner = session::of(own, own_port);
    auto& link = detail::item<I>(self.links_);
    if constexpr (is_timed<link_type<I>>) {
      own.own_limit = link.limit;
    }
    if constexpr (is_table<I>) {
      return link.run(own, runner, &after_table, erased);
    } else if constexpr (is_close<I>) {
      return own.close(owner, runner);
    } else if constexpr (last == 0) {
      // A lone link comes here only off the fast path, so it needs no solo code here.
      return await<I>(own, link, runner, erased) != port::verdict::parked;
    } else {
      worker* here = runner.home;
      if (owner.solo() != here) [[unlikely]] {
        const port::verdict found = await<I>(own, link, runner, erased);
        if (found == port::verdict::parked || found == port::verdict::killed) {
          return found == port::verdict::killed;
        }
        here = found == port::verdict::solo ? here : nullptr;
      } else if (!self.template ready_or_park<I, false>(owner, *here, runner)) {
        return false;
      }
      if constexpr (I < last) {
        link.commit(owner, here);
        if constexpr (is_timed<link_type<I>>) {
          own.own_limit = no_own_limit;
        }
        runner.timer.restart();
        return advance<I + 1>(erased, runner);
      }
      return true;
    }
  }

  /// In a solo session: whether link `I` is ready. If it is not, this parks the fiber.
  template <std::size_t I, bool NewWait>
  COLLOQUY_DETAIL_HOT bool ready_or_park(session& owner, const worker& here, fiber& runner) {
    auto& link = detail::item<I>(links_);
    const wait_code code = link.probe(owner, &here);
    if (code == waits::nothing) {
      return true;
    }
    if constexpr (I < last || !link_type<I>::exact) {
      runner.retry_with(&advance<I>, this);
    }
    port& own = owner.port_of(own_port);
    if constexpr (is_timed<link_type<I>>) {
      own.own_limit = link.limit;
    }
    const bool timed = is_timed<link_type<I>> || owner.timed();
    if (NewWait && timed) {
      runner.timer.restart();
    }
    own.park_at_home(runner, code, timed);
    return false;
  }

  template <std::size_t I>
  COLLOQUY_DETAIL_HOT static port::verdict await(port& own, link_type<I>& link, fiber& runner,
                                                 void* erased) noexcept {
    if constexpr (requires { link.ring; }) {
      return own.await_link(runner, link.expected, &site::probe, &link.ring, &advance<I>, erased);
    } else {
      return own.await_link(runner, link.expected, &probe_link<link_type<I>>, &link, &advance<I>,
                            erased);
    }
  }

  /// Goes on once a table, which is always the first link, has run.
  static bool after_table([[maybe_unused]] void* erased, [[maybe_unused]] fiber& runner) {
    if constexpr (is_timed<link_type<0>>) {
      static_cast<chain*>(erased)->owned_.get()->own_limit = no_own_limit;
    }
    if constexpr (last > 0) {
      return advance<1>(erased, runner);
    }
    return true;
  }
};

} // namespace colloquy::detail
