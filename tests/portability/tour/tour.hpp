#pragma once

// A program that uses each feature as a user would, so that each template is instantiated. Its
// names are not those of any macro in the headers that the tests put before it.

#include <colloquy/colloquy.hpp>

#include <stdexcept>
#include <string>

namespace tour {

namespace cq = colloquy;

struct Client;
struct Server;
struct Add {
  int a, b;
};
struct Sum {
  int value;
};
struct Bye {};

struct Adder
    : cq::protocol<
          cq::roles<Client, Server>,
          cq::rec<"next", cq::choice<Client,
                                     cq::seq<cq::msg<Client, Server, Add>,
                                             cq::msg<Server, Client, Sum>, cq::again<"next">>,
                                     cq::msg<Client, Server, Bye>>>> {};
using Asking = cq::endpoint<Adder, Client>;
using Serving = cq::endpoint<Adder, Server>;

inline void expect(bool holds, const char* what) {
  if (!holds) {
    throw std::logic_error{std::string{"the tour went wrong at: "} + what};
  }
}

/// Yields 5.
cq::role<int> client(Asking s);
cq::role<> server(Serving s);
/// Runs those two, and yields 5.
cq::task<int> one_session();

void sessions(cq::thread_pool& pool);
void tasks(cq::thread_pool& pool);
void observing(cq::thread_pool& pool);
void with_asio(cq::thread_pool& pool);
void over_tcp(cq::thread_pool& pool);

} // namespace tour
