#pragma once

// A Client and the Server talk both ways at once. The Server has a session with each Client.

#include <colloquy/tcp.hpp>

#include <cstddef>
#include <cstdint>
#include <string>

namespace chat {

namespace cq = colloquy;

struct Client;
struct Server;

struct Welcome {
  std::string name; ///< The Client's, from its certificate.
  std::uint64_t others;
};
struct Say {
  std::string text;
};
struct Quit {};
struct Heard {
  std::string from;
  std::string text;
};
/// Stands for lines that the Client was too slow to take.
struct Missed {
  std::uint64_t lines;
};
struct End {};

// Either side may end its half first, and the other then ends its own.
// clang-format off
using Up = cq::rec<"up", cq::choice<Client,
  cq::seq<cq::msg<Client, Server, Say>, cq::again<"up">>,
  cq::msg<Client, Server, Quit>>>;

using Down = cq::rec<"down", cq::choice<Server,
  cq::seq<cq::msg<Server, Client, Heard>, cq::again<"down">>,
  cq::seq<cq::msg<Server, Client, Missed>, cq::again<"down">>,
  cq::msg<Server, Client, End>>>;

struct Chat : cq::protocol<cq::roles<Client, Server>,
  cq::msg<Server, Client, Welcome>, cq::par<Up, Down>> {};
// clang-format on

/// Serves until SIGTERM or SIGINT.
void run_server(const cq::tcp::config& settings);

/// Says each line of standard input and prints what the others say, until either side ends.
void run_client(const cq::tcp::config& settings);

/// Is `size` silent clients, each with a connection of its own, until the Server ends.
void run_crowd(const cq::tcp::config& settings, std::size_t size);

} // namespace chat
