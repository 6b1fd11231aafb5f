// Uses its own Asio with Colloquy, and then has the plugin that its argument names do the same.

#include "plugin.hpp"

#include <colloquy/asio.hpp>

#include <dlfcn.h>

#include <cstdio>

int main(int argc, char** argv) { // NOLINT(bugprone-exception-escape)
  colloquy::thread_pool{1}.run(colloquy::this_executor());
  void* const library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : nullptr;
  if (library == nullptr) {
    return 1;
  }
  const auto* const other = static_cast<const plugged::plugin*>(dlsym(library, "offered"));
  std::printf("word %d\n", other->play_alone(5));
}
