#include "roles.hpp"

#include <launcher/launcher.hpp>

int main(int argc, char** argv) {
  using namespace breaker_protocol;
  example::launcher app{
      "Keeps requests away from a Storage that is failing, until it has restarted."};
  app.parse(argc, argv);
  return app.run<Breaker>(
      {}, [](auto s) { return user(std::move(s), 6); }, api, controller, storage);
}
