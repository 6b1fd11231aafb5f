// Kills that come from inside one of the session's own steps, when the killer is about to wait.

#include <support/cast.hpp>

#include <colloquy/transport.hpp>

#include <array>
#include <stop_token>

namespace self_kill_tests {

/// Fires a stop token at the chosen one of its moves, assignments and destructions.
struct Fuse {
  static inline int left = 0;
  static inline std::stop_source stop;
  static void burn() noexcept {
    if (left-- == 0) {
      stop.request_stop();
    }
  }

  Fuse() = default;
  Fuse(Fuse&& /*other*/) noexcept { burn(); }
  Fuse& operator=(Fuse&& /*other*/) noexcept {
    burn();
    return *this;
  }
  ~Fuse() { burn(); }
};

struct Fuses : protocol<roles<A, B>, msg<A, B, Fuse>, msg<A, B, Ping>, msg<B, A, Fuse>> {};

cq::role<> light(cq::endpoint<Fuses, A> s) {
  auto next = co_await std::move(s).send<Fuse>();
  co_await cq::sleep(0ms);
  co_return co_await std::move(next).send<Ping>().recv(std::ignore).close();
}

cq::role<> hold(cq::endpoint<Fuses, B> s) {
  Fuse into;
  co_return co_await std::move(s).recv(into).recv(std::ignore).send<Fuse>().close();
}

TEST_CASE("a payload that kills its session at any point ends both roles") {
  cq::thread_pool pool{1};
  int point = 0;
  for (bool closed = false; !closed; ++point) {
    Fuse::left = point;
    Fuse::stop = {};
    auto [a, b] = cq::open<Fuses>(cq::options{}.stop_token(Fuse::stop.get_token()));
    const auto [ta, tb] = pool.run(attempt(light(std::move(a))), attempt(hold(std::move(b))));
    closed = ta.ok;
    CHECK(ta.what == tb.what);
    CHECK((closed || ta.code == cq::errc::stopped));
  }
  CHECK(point > 6);
}

using ThreeFuses = seq<msg<A, B, Fuse>, msg<A, B, Fuse>, msg<A, B, Fuse>>;
struct ManyFuses : protocol<roles<A, B>, ThreeFuses, ThreeFuses, ThreeFuses, msg<B, A, Ping>> {};

cq::role<> light_many(cq::endpoint<ManyFuses, A> s) {
  std::array<Fuse, 9> all;
  co_return co_await std::move(s).scatter(all).recv(std::ignore).close();
}

cq::role<> hold_many(cq::endpoint<ManyFuses, B> s) {
  std::array<Fuse, 9> all;
  co_return co_await std::move(s).gather(all).send<Ping>().close();
}

TEST_CASE("a payload that kills its session in a long chain ends both roles") {
  cq::thread_pool pool{1};
  int point = 0;
  for (bool closed = false; !closed; ++point) {
    Fuse::left = point;
    Fuse::stop = {};
    auto [a, b] = cq::open<ManyFuses>(cq::options{}.stop_token(Fuse::stop.get_token()).capacity(2));
    const auto [ta, tb] =
        pool.run(attempt(light_many(std::move(a))), attempt(hold_many(std::move(b))));
    closed = ta.ok;
    CHECK(ta.what == tb.what);
  }
  CHECK(point > 6 * 9);
}

/// Trivially copyable, and yet a move assignment runs its code.
struct Sly { // NOLINT(*-special-member-functions)
  Sly() = default;
  Sly(const Sly&) = default;
  Sly& operator=(const Sly&) = default;
  template <std::same_as<Sly> Same> Sly& operator=(Same&& /*other*/) noexcept {
    Fuse::stop.request_stop();
    return *this;
  }
};
static_assert(std::is_trivially_copyable_v<Sly>);

struct Slyly : protocol<roles<A, B>, msg<A, B, Sly>, msg<A, B, Ping>> {};

cq::task<> talk_to_oneself(cq::endpoint<Slyly, A> a, cq::endpoint<Slyly, B> b) {
  const auto silent = co_await std::move(a).send<Sly>();
  Sly into;
  (void)co_await std::move(b).recv(into).recv(std::ignore);
}

TEST_CASE("a template may be the assignment that kills") {
  Fuse::stop = {};
  auto [a, b] = cq::open<Slyly>(cq::options{}.stop_token(Fuse::stop.get_token()));
  CHECK(std::get<0>(cq::thread_pool{1}.run(attempt(talk_to_oneself(std::move(a), std::move(b)))))
            .code == cq::errc::stopped);
}

struct Nothing : protocol<roles<A, B>> {};

cq::task<> close_untyped(cq::transport::peer<Nothing, A> remote) { co_await remote.close(); }

TEST_CASE("a close after the deadline is told so") {
  auto [a, b] = cq::open<Nothing>(cq::options{}.deadline(0s));
  auto closing = GENERATE(false, true) ? attempt(std::move(a).close())
                                       : attempt(close_untyped(cq::transport::peer{std::move(a)}));
  check_killed(std::get<0>(cq::thread_pool{1}.run(std::move(closing))), cq::errc::timeout, "A");
}

} // namespace self_kill_tests
