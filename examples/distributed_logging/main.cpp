#include "roles.hpp"

#include <launcher/launcher.hpp>

int main(int argc, char** argv) {
  using namespace logging_protocol;
  int lines = 90;
  example::launcher app{"Keeps a crashing logger going until it has written everything."};
  app.option("lines", lines, "How many there are to write");
  app.parse(argc, argv);
  return app.run<Logging>({}, [&](auto s) { return controller(std::move(s), lines); }, supervisor);
}
