// A chat room for terminals, in which each client is known by its certificate.

#include "chat.hpp"
#include "text.hpp"

#include <exception>
#include <iostream>
#include <string>
#include <vector>

namespace chat {
namespace {

int run(const std::vector<std::string>& words) {
  const auto settings = [&] { return cq::tcp::config::load<Chat>(words[1]); };
  if (words.size() == 3 && words[2] == "serve") {
    run_server(settings());
  } else if (words.size() == 3 && words[2] == "talk") {
    run_client(settings());
  } else if (words.size() == 4 && words[2] == "crowd" && number_in(words[3])) {
    run_crowd(settings(), *number_in(words[3]));
  } else {
    std::cerr << "usage: chat CONFIG serve\n"
                 "       chat CONFIG talk\n"
                 "       chat CONFIG crowd SIZE\n";
    return 2;
  }
  return 0;
}

} // namespace
} // namespace chat

int main(int argc, char** argv) {
  try {
    return chat::run({argv, argv + argc});
  } catch (const std::exception& failure) {
    // It may quote a peer.
    std::cerr << "chat: " << chat::printable(failure.what()) << '\n';
    return 1;
  }
}
