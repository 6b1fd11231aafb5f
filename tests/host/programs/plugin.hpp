#pragma once

// What a plugin with its own copy of Colloquy offers its host.

#include <colloquy/colloquy.hpp>
#include <colloquy/tcp.hpp>

namespace plugged {

struct Asker;
struct Teller;
struct Word {
  int n = 0;
};
struct Telling
    : colloquy::protocol<colloquy::roles<Asker, Teller>, colloquy::msg<Teller, Asker, Word>> {};

struct plugin {
  /// Plays a whole session on a pool of its own, with Asio, and yields the word.
  int (*play_alone)(int word);
  colloquy::role<> (*make_role)(colloquy::endpoint<Telling, Teller> s);
  void (*play_on_own_pool)(colloquy::endpoint<Telling, Teller> s);
  void (*run_on)(colloquy::thread_pool& pool);
  void (*connect_with)(colloquy::tcp::node& node);
};

} // namespace plugged
