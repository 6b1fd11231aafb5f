// A typical small program. What is measured is the time that it takes to compile.

#include <colloquy/colloquy.hpp>

#include <chrono>
#include <iostream>
#include <string>
#include <vector>

namespace cq = colloquy;
using namespace std::chrono_literals;

namespace {

struct Client;
struct Auth;
struct Server;
struct Request {
  std::string title;
};
struct Video {
  std::vector<std::byte> data;
};
struct Close {};
std::vector<std::byte> load(const std::string& t) { return std::vector<std::byte>(t.size()); }

struct Streaming
    : cq::protocol<
          cq::roles<Client, Auth, Server>,
          cq::rec<
              "next",
              cq::choice<Client,
                         cq::seq<cq::msg<Client, Auth, Request>, cq::msg<Auth, Server, Request>,
                                 cq::msg<Server, Auth, Video>, cq::msg<Auth, Client, Video>,
                                 cq::again<"next">>,
                         cq::seq<cq::msg<Client, Auth, Close>, cq::msg<Auth, Server, Close>>>>> {};

cq::role<std::size_t> client(cq::endpoint<Streaming, Client> s, std::vector<std::string> titles) {
  std::size_t bytes = 0;
  for (const auto& title : titles) {
    auto [video, next] = co_await std::move(s).send<Request>(title).recv();
    bytes += video.data.size();
    s = std::move(next);
  }
  co_return co_await std::move(s).send<Close>().close(bytes);
}

using Relaying = cq::endpoint<Streaming, Auth>;
cq::role<> auth(Relaying s) {
  co_return co_await std::move(s).serve(
      [](Request request, Relaying::after<Request> s) -> cq::task<Relaying> {
        auto [video, next] = co_await std::move(s).send(cq::take(request)).recv();
        co_return co_await std::move(next).send(cq::take(video));
      },
      [](Close, Relaying::after<Close> s) { return std::move(s).send<Close>().close(); });
}

using Serving = cq::endpoint<Streaming, Server>;
cq::role<> server(Serving s) {
  co_return co_await std::move(s).serve(
      [](Request r, Serving::after<Request> s) { return std::move(s).send<Video>(load(r.title)); },
      [](Close, Serving::after<Close> s) { return std::move(s).close(); });
}

} // namespace

int main() {
  cq::thread_pool pool;
  auto [c, a, s] = cq::open<Streaming>(cq::options{}.timeout<Server, Auth>(200ms));
  auto results =
      pool.run(client(std::move(c), {"intro"}), auth(std::move(a)), server(std::move(s)));
  std::cout << std::get<0>(results) << " bytes\n";
}
