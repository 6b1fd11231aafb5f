#include "streaming.hpp"

#include <launcher/launcher.hpp>

#include <algorithm>
#include <chrono>
#include <stdexcept>

namespace {

using namespace std::chrono_literals;
using namespace streaming;

std::vector<std::string> titles_in(const std::filesystem::path& folder) {
  std::vector<std::string> titles;
  for (const auto& entry : std::filesystem::recursive_directory_iterator{folder}) {
    if (entry.is_regular_file()) {
      titles.push_back(entry.path().lexically_relative(folder).string());
    }
  }
  std::sort(titles.begin(), titles.end());
  return titles;
}

cq::role<std::string> browsing_client(Watching s, std::string token, std::filesystem::path folder,
                                      std::size_t stop_after) {
  auto titles = co_await cq::offload([&] { return titles_in(folder); });
  example::say("Client", titles.size() == 1
                             ? "fetching " + titles[0]
                             : "fetching " + std::to_string(titles.size()) + " files");
  co_return co_await client(std::move(s), token, folder, std::move(titles), stop_after);
}

cq::role<std::string> careless_auth(Guarding s) {
  (void)co_await std::move(s).offer(); // drops the message, and the endpoint with it
  throw std::runtime_error{"I lost my endpoint"};
}

cq::role<std::string> stalled_server(Serving s, std::filesystem::path folder) {
  example::say("Server", "stalling");
  co_await cq::sleep(1h);
  co_return co_await server(std::move(s), folder);
}

} // namespace

int main(int argc, char** argv) {
  std::string folder = ".";
  std::string token = "open-sesame";
  std::string fault = "none";
  int stop_after = 0;
  example::launcher app{"Streams the files of a folder, and checks them byte for byte."};
  app.option("folder", folder, "The Server's library, and the Client's copy of it");
  app.option("--token", token, "What the Client shows the Authenticator");
  app.option("--stop-after", stop_after, "Stop each film after so many bytes; 0 for never");
  app.option("--fail", fault, "A failure to show",
             {"none", "unreadable", "drop", "timeout", "stall"});
  app.parse(argc, argv);

  cq::options limits;
  limits.capacity(8).timeout<Server, Auth>(fault == "timeout" ? 200ms : 30s);
  return app.run<Streaming>(
      limits,
      [&](Watching s) {
        return fault == "none" ? browsing_client(std::move(s), token, folder,
                                                 static_cast<std::size_t>(stop_after))
                               : client(std::move(s), token, folder, {"vanished.mp4"});
      },
      [&](Guarding s) {
        return fault == "drop" ? careless_auth(std::move(s)) : auth(std::move(s), "open-sesame");
      },
      [&](Serving s) {
        return fault == "timeout" || fault == "stall" ? stalled_server(std::move(s), folder)
                                                      : server(std::move(s), folder);
      });
}
