#pragma once

// Protocols of several shapes, played without their types, so that they cost little to compile.

#include "pair.hpp"

#include <colloquy/testing.hpp>

namespace pair_tests {

template <std::size_t> struct Far;

struct Call : protocol<roles<A, Far<0>>, msg<A, Far<0>, Ping>, msg<Far<0>, A, Pong>> {};

template <std::size_t N>
struct Survey : protocol<roles<A, cq::family<Far, N>>, cq::scatter<A, cq::family<Far, N>, Ping>,
                         cq::gather<cq::family<Far, N>, A, Pong>> {};

/// A asks two, each of whom asks two more.
struct Tree : protocol<roles<A, cq::family<Far, 6>>, msg<A, Far<0>, Ping>, msg<A, Far<1>, Ping>,
                       msg<Far<0>, Far<2>, Ping>, msg<Far<0>, Far<3>, Ping>,
                       msg<Far<1>, Far<4>, Ping>, msg<Far<1>, Far<5>, Ping>> {};

/// Each talks to each.
struct Clique : protocol<roles<A, cq::family<Far, 3>>, msg<A, Far<0>, Ping>, msg<A, Far<1>, Ping>,
                         msg<A, Far<2>, Ping>, msg<Far<0>, Far<1>, Ping>, msg<Far<2>, Far<0>, Ping>,
                         msg<Far<1>, Far<2>, Ping>> {};

/// The shallowest tree would invite the last role before the third.
struct Kite : protocol<roles<A, cq::family<Far, 3>>, msg<A, Far<0>, Ping>, msg<A, Far<1>, Ping>,
                       msg<Far<0>, Far<1>, Ping>, msg<Far<0>, Far<2>, Ping>> {};

/// Each `Far` role has an address of its own.
inline cq::tcp::config far_apart() {
  cq::tcp::config made;
  for (char digit = '0'; digit < '8'; ++digit) {
    made.roles[std::string{"Far<"} + digit + ">"].address = std::string{"far"} + digit + ":7001";
  }
  return made;
}

/// One protocol, for roles that are chosen at run time.
class played_blindly {
public:
  template <class P> static played_blindly of() {
    return {cq::detail::mesh_of<P>(),
            [&]<class... Labels>(cq::detail::type_list<Labels...>) -> const cq::detail::manifest& {
              static const cq::detail::manifest all{cq::detail::session_kind_of<P>,
                                                    {cq::detail::wire_label_of<Labels, true>()...}};
              return all;
            }(cq::detail::labels_of<P>{})};
  }

  [[nodiscard]] std::size_t size() const { return described_.roles.size(); }

  /// As the first role. `joined_at` gets the time at which `connect` returned.
  cq::task<> call(node& own, moment* joined_at = nullptr) const {
    auto asking = connect_session(own.colloquy_state(), cast(0, 1));
    cq::detail::session* const joined = co_await std::move(asking);
    if (joined_at != nullptr) {
      *joined_at = virtual_time();
    }
    co_await play(*joined, 0);
  }

  /// As `count` roles from `first` on.
  cq::task<cq::tcp::served> serve(node& own, std::size_t first, std::size_t seats = 10'000,
                                  std::size_t count = 1) const {
    return serve_sessions(own.colloquy_state(), cast(first, count),
                          {[=](cq::detail::session& joined) { return play(joined, first, count); },
                           seats, [](const std::exception_ptr&) {}});
  }

private:
  played_blindly(const cq::detail::mesh& layout, const cq::detail::manifest& described)
      : layout_{layout}, described_{described} {}

  [[nodiscard]] cq::detail::casting cast(std::size_t first, std::size_t count) const {
    static constexpr std::array<std::size_t, 9> numbers{0, 1, 2, 3, 4, 5, 6, 7, 8};
    return {&described_,
            std::span{numbers}.subspan(first, count),
            {},
            [&layout = layout_](const cq::detail::settings& chosen, const std::vector<bool>& local)
                -> cq::detail::session& { return layout.open(chosen, local); }};
  }

  static cq::task<> play(cq::detail::session& joined, std::size_t first, std::size_t count) {
    std::vector<cq::task<>> all;
    while (all.size() < count) {
      all.push_back(play(joined, first + all.size()));
    }
    co_await cq::all(std::move(all));
  }

  /// `Ping` and `Pong` are laid out alike.
  static cq::task<> play(cq::detail::session& joined, std::size_t role) {
    cq::detail::untyped_endpoint own{&joined.port_of(role), 0};
    while (!own.where().ended()) {
      if (own.where().receives()) {
        co_await own.receive([](std::size_t, std::size_t, void*) {});
      } else {
        const cq::detail::action act = own.where().moves().front().act;
        co_await own.send(act.label, act.peer, [](void* at, bool) { ::new (at) Ping{}; });
      }
    }
    co_await own.close();
  }

  const cq::detail::mesh& layout_;
  const cq::detail::manifest& described_;
};

} // namespace pair_tests
