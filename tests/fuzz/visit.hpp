#pragma once

// The protocol of two roles that the fuzzed nodes play.

#include <colloquy/tcp.hpp>

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace fuzz {

namespace cq = colloquy;
namespace wire = colloquy::detail;

struct Guest;
struct Host;
struct Tree {
  std::variant<int, std::string, std::vector<std::byte>> value;
  std::map<std::uint8_t, std::optional<double>> weights;
  std::vector<Tree> children;
};
struct Leave {};
struct Visit
    : cq::protocol<cq::roles<Guest, Host>,
                   cq::rec<"X", cq::choice<Guest,
                                           cq::seq<cq::msg<Guest, Host, Tree>,
                                                   cq::msg<Host, Guest, Tree>, cq::again<"X">>,
                                           cq::msg<Guest, Host, Leave>>>> {};

inline cq::role<> echo(cq::endpoint<Visit, Host> s) {
  co_return co_await std::move(s).serve(
      [](Tree tree, auto next) { return std::move(next).send(cq::take(tree)); },
      [](Leave, auto end) { return std::move(end).close(); });
}

} // namespace fuzz
