#include <Greeting.hpp>

#include <colloquy/tcp.hpp>

#include <iostream>

using namespace greeting;

cq::task<> call(cq::tcp::node& node) {
  auto s = co_await node.connect<Greeting, Caller>();
  (void)co_await std::move(s).send(Say{"hello over TCP"}).close();
}

cq::task<> answer(cq::tcp::node& node) {
  auto s = co_await node.accept<Greeting, Host>();
  auto [said, end] = co_await std::move(s).recv();
  (void)co_await std::move(end).close();
  std::cout << said.text << '\n';
}

int main(int /*argc*/, char** argv) {
  cq::tcp::config config;
  config.roles["Host"].address = argv[1];
  cq::tcp::node caller{config};
  cq::tcp::node host{config};
  cq::thread_pool{}.run(call(caller), answer(host));
}
