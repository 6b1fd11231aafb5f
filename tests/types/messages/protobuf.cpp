#include "wire.hpp"

#include <types/journey.hpp>

#include <colloquy/protobuf.hpp>

#include <legacy.pb.h>
#include <shop.pb.h>

namespace protobuf_tests {

shop::Item item(const std::string& name) {
  shop::Item made;
  made.set_name(name);
  made.set_count(2);
  return made;
}

TEST_CASE("a Protocol Buffers message travels as a label") {
  shop::Order order;
  *order.add_items() = item("tea");
  (*order.mutable_prices())["tea"] = 2.5;
  order.set_note(std::string(100'000, '\0'));
  const std::string expected = order.SerializeAsString();
  std::optional<shop::Order> arrived;
  REQUIRE(carry(order, arrived).ok);
  CHECK(arrived->SerializeAsString() == expected);
}

struct Basket {
  std::vector<shop::Item> items;
  std::optional<legacy::Item> lite;
};

TEST_CASE("full and lite messages travel as fields and elements") {
  Basket basket{{item("a"), shop::Item{}}, legacy::Item{}};
  basket.lite->set_name("b");
  const Basket arrived = round_trip(basket);
  REQUIRE(arrived.items.size() == 2);
  CHECK(arrived.items[0].name() + arrived.items[1].name() + arrived.lite->name() == "ab");
  CHECK(wire_shape<Basket>() == "([proto:shop.Item],?proto:legacy.Item)");
}

TEST_CASE("a field that the sender has added is kept") {
  const std::string newer = item("a").SerializeAsString() + "\x48\x07";
  CHECK(decoded<shop::Item>(encoded(newer)).SerializeAsString() == newer);
}

TEST_CASE("a message of another type is refused, even with the same name and bytes that parse") {
  legacy::Item sent;
  sent.set_name("a");
  std::optional<shop::Item> arrived;
  const outcome told = carry(sent, arrived);
  check_killed(told, cq::errc::handshake_failed, "B");
  CHECK_THAT(told.what, mentions("proto:shop.Item") && mentions("proto:legacy.Item"));
}

TEST_CASE("a message that is incomplete, invalid or too large fails with the reason") {
  CHECK_THROWS_WITH(encoded(legacy::Item{}), mentions("legacy.Item lacks required fields"));
  CHECK_THROWS_WITH(decoded<legacy::Item>("\xa0"), mentions("legacy.Item lacks required fields"));
  CHECK_THROWS_WITH(decoded<shop::Item>("\xa2\x0a\x05"), mentions("no valid shop.Item"));
  CHECK_THROWS_WITH(encoded(item(std::string(1'000'000, 'x'))), mentions("larger than the limit"));

  shop::Order deep;
  shop::Order* last = &deep;
  for (int i = 0; i < 200; ++i) {
    last = last->mutable_earlier();
  }
  CHECK_THROWS_WITH(round_trip(deep), mentions("nested too deeply"));

  std::string empty_items;
  for (int i = 0; i < 400'000; ++i) {
    empty_items.append("\x0a\x00", 2);
  }
  CHECK_THROWS_WITH(decoded<shop::Order>(encoded(empty_items)), mentions("more memory"));
}

} // namespace protobuf_tests
