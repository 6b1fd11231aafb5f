#pragma once

// A Client fetches files from a Server, in chunks, through an Authenticator that checks its token.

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
struct Fetch {
  std::string title;
};
struct Chunk {
  std::vector<std::byte> data;
};
struct Done {};
struct Close {};

// clang-format off
struct Streaming : cq::protocol<cq::roles<Client, Auth, Server>,
  cq::rec<"next", cq::choice<Client,
    cq::seq<cq::msg<Client, Auth, Request>, cq::choice<Auth,
      cq::seq<cq::msg<Auth, Server, Denied>, cq::msg<Auth, Client, Denied>>,
      cq::seq<cq::msg<Auth, Server, Fetch>, cq::rec<"chunks", cq::choice<Server,
        cq::seq<cq::msg<Server, Auth, Chunk>, cq::msg<Auth, Client, Chunk>, cq::again<"chunks">>,
        cq::seq<cq::msg<Server, Auth, Done>, cq::msg<Auth, Client, Done>>>>>>,
      cq::again<"next">>,
    cq::seq<cq::msg<Client, Auth, Close>, cq::msg<Auth, Server, Close>>>>> {};
// clang-format on

using Watching = cq::endpoint<Streaming, Client>;
using Guarding = cq::endpoint<Streaming, Auth>;
using Serving = cq::endpoint<Streaming, Server>;

/// Fetches each of `titles`, and throws if it differs from the file of that name in `folder`.
cq::role<std::string> client(Watching s, std::string token, std::filesystem::path folder,
                             std::vector<std::string> titles);
cq::role<std::string> auth(Guarding s, std::string token);
cq::role<std::string> server(Serving s, std::filesystem::path folder);

} // namespace streaming
