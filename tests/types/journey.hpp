#pragma once

// Sends one message from one node to another.

#include <support/deployment.hpp>

#include <optional>
#include <utility>

template <class Label> struct Carry : protocol<roles<A, B>, msg<A, B, Label>> {};

template <class Label> cq::task<> send_from(cq::tcp::node& node, Label& message) {
  auto s = co_await node.connect<Carry<Label>, A>();
  (void)co_await std::move(s).send(cq::take(message)).close();
}

template <class Label, class Target> cq::task<> receive_at(cq::tcp::node& node, Target& into) {
  auto s = co_await node.accept<Carry<Label>, B>();
  (void)co_await std::move(s).recv(into).close();
}

/// How the sender ended.
inline outcome run_across(auto sender, auto receiver) {
  const deployment net{"epoll"};
  cq::thread_pool pool{1};
  cq::tcp::node first{net.shared};
  cq::tcp::node second{net.shared};
  auto receiving = pool.spawn(attempt(receiver(second)));
  outcome told = std::get<0>(pool.run(attempt(sender(first))));
  if (told.code == cq::errc::handshake_failed) {
    receiving.cancel(); // It waits for the next caller.
  }
  receiving.join();
  return told;
}

/// Moves from `message`. The receiver takes it for a `Received`.
template <class Sent, class Received> outcome carry(Sent& message, std::optional<Received>& into) {
  return run_across([&](cq::tcp::node& node) { return send_from(node, message); },
                    [&](cq::tcp::node& node) { return receive_at<Received>(node, into); });
}
