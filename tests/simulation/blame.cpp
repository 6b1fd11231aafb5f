// Only a faulty peer in another process can break a protocol, so these tests fill the slots for it.

#include <support/cast.hpp>

#include <colloquy/testing.hpp>

namespace blame_tests {

using namespace cq::detail;

struct Either : protocol<roles<A, B, C, D>,
                         choice<D, seq<msg<D, roles<B, C>, Ping>, msg<B, A, Ping>, msg<C, A, Quit>>,
                                seq<msg<D, roles<B, C>, Pong>, msg<C, A, Pong>>>> {};

/// Whom A blames if B has ended and C has sent a `Label`.
template <class Label> std::string blamed() {
  using own = side<Either, A>;
  ::outcome seen;
  (void)cq::testing::simulate([&]() -> cq::task<> {
    auto [a, b, c, d] = cq::open<Either>();
    session& opened = static_cast<port*>(a.colloquy_port())->owner();
    for (const move& each : own::at(0).moves()) {
      const bool from_b = each.act.peer == own::peer_index<B>;
      opened.cursor(session::cursor_offset(own::protocol, each.lane))->tag =
          from_b ? slot::finished : slot::tag_of(own::label_index<Label>);
    }
    seen = co_await attempt(std::move(a).offer());
  });
  CHECK(seen.code == cq::errc::protocol_violation);
  return seen.origin;
}

TEST_CASE("of several senders, the one that cannot be right is blamed") {
  CHECK(blamed<Quit>() == "B");
  CHECK(blamed<Ping>() == "C");
}

} // namespace blame_tests
