#pragma once

// `offer` and `serve` with handlers. Awaiting one starts a task that runs the steps before it, and
// then rounds (branches.hpp): wait for a message, call its handler, and await what that returned.
// An `offer` has one round. A `serve` has another whenever the handler yields the endpoint in the
// state in which the round began.

#include <colloquy/runtime/task.hpp>
#include <colloquy/session/branches.hpp>
#include <colloquy/session/chain.hpp>
#include <colloquy/session/closed.hpp>

#include <chrono>
#include <type_traits>
#include <utility>
#include <variant>

namespace colloquy::detail {

/// The results that end a loop whose endpoint is `Again`. A variant that has `Again` among its
/// alternatives `splits`: its value decides whether the loop ends.
template <class Again, class Result> struct ending_results {
  static constexpr bool splits = false;
  using type = std::conditional_t<std::is_same_v<Result, Again> || std::is_same_v<Result, never>,
                                  type_list<>, type_list<Result>>;
};
template <class Again, class... Results>
  requires(index_of<Again, type_list<Results...>> != none)
struct ending_results<Again, std::variant<Results...>> {
  static constexpr bool splits = true;
  using type = concat<typename ending_results<Again, Results>::type...>;
};

template <class Again, class Results> struct endings;
template <class Again, class... Results> struct endings<Again, type_list<Results...>> {
  using type = distinct<typename ending_results<Again, Results>::type...>;
};

/// Stands for the looping endpoint of an `offer`, which does not loop.
struct no_repeat {
  no_repeat() = delete;
};

/// The types of an `offer`, or if `Repeat` of a `serve`.
template <class Side, int State, bool Repeat, class... Handlers> struct offer_types {
  using round_type = round<Side, State, Handlers...>;
  using again = std::conditional_t<Repeat, typename Side::template endpoint_at<State>, no_repeat>;
  using results = typename endings<again, typename round_type::results>::type;
};

template <class Side, int State, bool Repeat, class... Handlers> struct offer_check {
  /// Why the step does not compile; empty if it does.
  static constexpr text mistake() {
    if constexpr (!Side::at(State).receives()) {
      return Side::at(State).cannot(say(Repeat ? "serve" : "offer"));
    } else if constexpr (is_true<!handler_match<Side, State, Handlers...>::mistake().empty()>) {
      return handler_match<Side, State, Handlers...>::mistake();
    } else {
      const auto& results =
          names_of<typename offer_types<Side, State, Repeat, Handlers...>::results>;
      if (results.size() <= 1) {
        return {};
      }
      return say(Side::protocol.roles[Side::role], "'s handlers must all yield one type",
                 Repeat ? ", or else the serving endpoint" : "", ": one yields ", results[0],
                 " and another ", results[1],
                 results[0] == "void" || results[1] == "void" ? "; does a handler lack its return?"
                                                              : "");
    }
  }
};

/// In place of the timeout of an `offer` that has none.
struct untimed {};

/// What `offer` and `serve` return. `Prefix` is the endpoint, or the chain, that leads to `State`.
/// `Limit` is a `duration` or `untimed`.
template <class Prefix, class Limit, class Side, int State, bool Repeat, class... Handlers>
class [[nodiscard("a step does nothing until it is awaited")]] offering {
  using types = offer_types<Side, State, Repeat, Handlers...>;
  using round_type = typename types::round_type;
  using start_type = typename Side::template endpoint_at<State>;
  using again_type = typename types::again;
  using result_type = type_at<0, concat<typename types::results, type_list<never>>>;

public:
  offering(Prefix&& prefix, pack<Handlers...>&& handlers, Limit limit = {})
      : prefix_{std::move(prefix)}, handlers_{std::move(handlers)}, limit_{limit} {}

  /// Bounds each wait for a message, and those of the steps before it that have no bound yet.
  template <time_span Span> auto within(Span limit) && {
    auto prefix = std::move(prefix_).colloquy_under(to_ticks(limit));
    duration own = to_ticks(limit);
    if constexpr (std::is_same_v<Limit, duration>) {
      own = limit_;
    }
    return offering<decltype(prefix), duration, Side, State, Repeat, Handlers...>{
        std::move(prefix), std::move(handlers_), own};
  }

  bool colloquy_start(fiber& runner) {
    running_ = run();
    return running_.colloquy_start(runner);
  }

  result_type colloquy_finish(fiber& runner) { return running_.colloquy_finish(runner); }

private:
  /// Awaits the active branch of a round, and sorts its result into `again` or `result`.
  class handling {
  public:
    explicit handling(pack<Handlers...>& handlers) noexcept : current_round{handlers} {}

    round_type current_round;
    start_type again{typename start_type::colloquy_spent{}}; ///< Spent, except between two rounds.
    stowed_maybe<value_of<result_type>> result;

    COLLOQUY_DETAIL_HOT bool colloquy_start(fiber& runner) {
      return current_round.visit(
          [&](auto& work) COLLOQUY_DETAIL_HOT_LAMBDA { return work.colloquy_start(runner); });
    }

    COLLOQUY_DETAIL_HOT void colloquy_finish(fiber& runner) {
      current_round.visit([&]<class Work>(Work& work) COLLOQUY_DETAIL_HOT_LAMBDA {
        if constexpr (std::is_void_v<result_of<Work>>) {
          work.colloquy_finish(runner);
          keep<std::monostate>({});
        } else if constexpr (bulky<result_of<Work>>) {
          keep<result_of<Work>>(std::move(*stowing<Work>{work}.colloquy_finish(runner)));
        } else {
          keep<std::decay_t<result_of<Work>>>(work.colloquy_finish(runner));
        }
      });
    }

  private:
    template <class Result> COLLOQUY_DETAIL_HOT void keep(sink<Result> value) {
      if constexpr (std::is_same_v<Result, again_type>) {
        again = std::move(value);
      } else if constexpr (ending_results<again_type, Result>::splits) {
        std::visit(
            [this]<class Alternative>(Alternative& which) {
              this->template keep<std::remove_const_t<Alternative>>(std::move(which));
            },
            value);
      } else if constexpr (!std::is_same_v<Result, never>) {
        result.emplace(std::move(value));
      }
    }
  };

  COLLOQUY_DETAIL_HOT auto dispatch(handling& into) {
    typename round_type::dispatching link{into.current_round};
    if constexpr (std::is_same_v<Limit, untimed>) {
      return std::move(into.again).template colloquy_then<yielded>(std::move(link));
    } else {
      return std::move(into.again).template colloquy_then<yielded>(under(std::move(link), limit_));
    }
  }

  task<result_type> run() {
    handling current{handlers_};
    if constexpr (std::is_same_v<Prefix, start_type>) {
      current.again = std::move(prefix_);
    } else {
      current.again = co_await prefix_;
    }
    do { // NOLINT(*-avoid-do-while)
      co_await dispatch(current);
      co_await current;
    } while (Repeat && !current.result);
    // A round that does not loop has a result.
    if constexpr (bulky<result_type>) {
      co_return std::move(*current.result);
    } else {
      co_return static_cast<result_type>(std::move(*current.result));
    }
  }

  Prefix prefix_;
  pack<Handlers...> handlers_;
  [[no_unique_address]] Limit limit_;
  coroutine<result_type> running_{no_coroutine{}};
};

} // namespace colloquy::detail
