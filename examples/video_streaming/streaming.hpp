#pragma once

// A Client fetches files from a Server, in chunks, through an Authenticator that checks its token.
// While the chunks flow one way, the Client may send a Stop the other.

#include <colloquy/colloquy.hpp>

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

namespace streaming {

namespace cq = colloquy;

struct Client;
struct Auth;
struct Server;

struct Request {
  std::string token;
  std::string title;
};
struct Denied {};
struct Granted {};
struct Fetch {
  std::string title;
};
struct Chunk {
  std::vector<std::byte> data;
};
struct Done {
  bool whole; ///< False if a `Stop` came before the end of the file.
};
/// Sent once for each film: in the middle, or else after `Done`.
struct Stop {};
struct Close {};

// clang-format off
using Film = cq::rec<"chunks", cq::choice<Server,
  cq::seq<cq::msg<Server, Auth, Chunk>, cq::msg<Auth, Client, Chunk>, cq::again<"chunks">>,
  cq::seq<cq::msg<Server, Auth, Done>, cq::msg<Auth, Client, Done>>>>;

using Control = cq::seq<cq::msg<Client, Auth, Stop>, cq::msg<Auth, Server, Stop>>;

struct Streaming : cq::protocol<cq::roles<Client, Auth, Server>,
  cq::rec<"next", cq::choice<Client,
    cq::seq<cq::msg<Client, Auth, Request>, cq::choice<Auth,
      cq::seq<cq::msg<Auth, Server, Denied>, cq::msg<Auth, Client, Denied>>,
      cq::seq<cq::msg<Auth, Server, Fetch>, cq::msg<Auth, Client, Granted>, cq::par<Film, Control>>>,
      cq::again<"next">>,
    cq::seq<cq::msg<Client, Auth, Close>, cq::msg<Auth, Server, Close>>>>> {};
// clang-format on

using Watching = cq::endpoint<Streaming, Client>;
using Guarding = cq::endpoint<Streaming, Auth>;
using Serving = cq::endpoint<Streaming, Server>;

/// Fetches each of `titles`, and throws if it differs from the file of that name in `folder`.
/// Stops each film of which it has had `stop_after` bytes, unless that is 0.
cq::role<std::string> client(Watching s, std::string token, std::filesystem::path folder,
                             std::vector<std::string> titles, std::size_t stop_after = 0);
cq::role<std::string> auth(Guarding s, std::string token);
cq::role<std::string> server(Serving s, std::filesystem::path folder);

} // namespace streaming
