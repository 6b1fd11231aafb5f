#pragma once

#include <colloquy/cluster.hpp>
#include <colloquy/tcp.hpp>
#include <colloquy/testing.hpp>
#include <colloquy/transport.hpp>

#include <memory>
#include <string>

namespace cq = colloquy;

struct Client;
struct Server;
struct Log;
struct Stranger;

struct Request {
  std::string title;
};
struct Video {
  int size;
};
struct Quit {};

using Both = cq::roles<Client, Server>;
using All = cq::roles<Client, Server, Log>;
using Ask = cq::msg<Client, Server, Request>;
using Leave = cq::msg<Client, Server, Quit>;

struct Shop
    : cq::protocol<
          All, cq::rec<"X", cq::choice<Client,
                                       cq::seq<Ask, cq::msg<Server, Client, Video>, cq::again<"X">>,
                                       Leave>>> {};

using Buying = cq::endpoint<Shop, Client>;
using Selling = cq::endpoint<Shop, Server>;

struct Duplex : cq::protocol<Both, cq::par<Leave, cq::msg<Server, Client, Quit>>> {};

using Talking = cq::endpoint<Duplex, Client>;
using Spoken = Talking::strand<0>::after<Quit>;
using Heard = Talking::strand<1>::after<Quit>;

inline constexpr auto on_request = [](const Request&, Selling::after<Request> s) {
  return std::move(s).send<Video>(1);
};
inline constexpr auto on_quit = [](Quit, Selling::after<Quit> s) { return std::move(s).close(); };
