#include "file_reader.hpp"
#include "streaming.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <tuple>
#include <variant>

namespace streaming {
namespace {

constexpr std::size_t chunk_size = std::size_t{256} * 1024;

cq::task<> expect(file_reader& original, const std::vector<std::byte>& got,
                  const std::string& title) {
  const auto wanted =
      co_await cq::offload([&] { return original.read(std::max<std::size_t>(got.size(), 1)); });
  if (got != wanted) {
    throw std::runtime_error{title + " differs from the original"};
  }
}

// Each role before the `par`. Its strand 0 is for the Film, and strand 1 for the Control.
using Receiving = Watching::after<Request, Granted>;
using Relaying = Guarding::after<Request, Fetch, Granted>;
using Sending = Serving::after<Fetch>;

struct tally {
  std::size_t bytes = 0;
  std::size_t stopped = 0;
};

/// Sends the Stop once `enough` is closed.
cq::task<Receiving::strand<1>::after<Stop>> stop_when(Receiving::strand<1> control,
                                                      cq::mailbox<std::monostate>& enough) {
  (void)co_await enough.pop();
  co_return co_await std::move(control).send<Stop>();
}

cq::task<Watching> watch(Receiving s, std::filesystem::path folder, std::string title,
                         std::size_t stop_after, tally& seen) {
  using Chunks = Receiving::strand<0>;
  file_reader original{folder / title};
  cq::mailbox<std::monostate> enough{1};
  std::size_t bytes = 0;
  bool cut_short = false;
  const auto wants_no_more = [&] { return stop_after != 0 && bytes >= stop_after; };
  // The chunks that are on their way at the Stop still come, and are checked too.
  const auto on_chunk = [&](Chunk chunk, Chunks more) -> cq::task<Chunks> {
    co_await expect(original, chunk.data, title);
    bytes += chunk.data.size();
    if (wants_no_more()) {
      enough.close();
    }
    co_return more;
  };
  const auto on_done = [&](Done done, Chunks::after<Done> end) {
    cut_short = !done.whole && wants_no_more();
    enough.close();
    return end;
  };

  auto [film, control] = std::move(s).split();
  Watching next = cq::join(co_await cq::all(std::move(film).serve(on_chunk, on_done),
                                            stop_when(std::move(control), enough)));
  seen.bytes += bytes;
  if (cut_short) {
    ++seen.stopped;
  } else {
    const std::vector<std::byte> nothing;
    co_await expect(original, nothing, title);
  }
  co_return next;
}

cq::task<Guarding> relay(Relaying s) {
  using Chunks = Relaying::strand<0>;
  auto [film, control] = std::move(s).split();
  const auto on_chunk = [](Chunk chunk, Chunks::after<Chunk> next) {
    return std::move(next).send(cq::take(chunk));
  };
  const auto on_done = [](Done done, Chunks::after<Done> next) {
    return std::move(next).send(done);
  };
  co_return cq::join(co_await cq::all(std::move(film).serve(on_chunk, on_done),
                                      std::move(control).recv(std::ignore).send<Stop>()));
}

cq::task<Sending::strand<0>::after<Done>> send_chunks(Sending::strand<0> film, file_reader file,
                                                      const std::optional<Stop>& stop,
                                                      std::size_t& chunks) {
  for (;; ++chunks) {
    auto data = co_await cq::offload([&] { return file.read(chunk_size); });
    if (data.empty() || stop) {
      co_return co_await std::move(film).send<Done>(data.empty());
    }
    film = co_await std::move(film).send<Chunk>(std::move(data));
  }
}

cq::task<Serving> send_film(Sending s, std::filesystem::path path, std::size_t& chunks) {
  auto [film, control] = std::move(s).split();
  std::optional<Stop> stop; // needs no lock, because the tasks of one `all` share a worker
  auto sending = send_chunks(std::move(film), file_reader{std::move(path)}, stop, chunks);
  co_return cq::join(co_await cq::all(std::move(sending), std::move(control).recv(stop)));
}

} // namespace

cq::role<std::string> client(Watching s, std::string token, std::filesystem::path folder,
                             std::vector<std::string> titles, std::size_t stop_after) {
  tally seen;
  for (const std::string& title : titles) {
    auto answer = co_await std::move(s).send<Request>(token, title).offer();
    if (answer.is<Denied>()) {
      throw std::runtime_error{"access to " + title + " was denied"};
    }
    auto [granted, receiving] = answer.take<Granted>();
    s = co_await watch(std::move(receiving), folder, title, stop_after, seen);
  }
  std::string summary = "checked " + std::to_string(titles.size()) + " files, " +
                        std::to_string(seen.bytes) + " bytes";
  if (stop_after != 0) {
    summary += ", and stopped " + std::to_string(seen.stopped) + " in the middle";
  }
  co_return co_await std::move(s).send<Close>().close(summary);
}

cq::role<std::string> auth(Guarding s, std::string token) {
  std::size_t allowed = 0;
  co_return co_await std::move(s).serve(
      [&](Request request, Guarding::after<Request> asked) -> cq::task<Guarding> {
        if (request.token != token) {
          co_return co_await std::move(asked).send<Denied>().send<Denied>();
        }
        ++allowed;
        co_return co_await relay(
            co_await std::move(asked).send<Fetch>(request.title).send<Granted>());
      },
      [&](Close, Guarding::after<Close> next) {
        return std::move(next).send<Close>().close("allowed " + std::to_string(allowed) +
                                                   " requests");
      });
}

cq::role<std::string> server(Serving s, std::filesystem::path folder) {
  std::size_t chunks = 0;
  std::size_t denied = 0;
  co_return co_await std::move(s).serve(
      [&](Fetch fetch, Sending sending) {
        const std::filesystem::path title{fetch.title};
        if (title.is_absolute() || std::find(title.begin(), title.end(), "..") != title.end()) {
          throw std::runtime_error{fetch.title + " is outside the library"};
        }
        return send_film(std::move(sending), folder / title, chunks);
      },
      [&](Denied, Serving next) {
        ++denied;
        return next;
      },
      [&](Close, Serving::after<Close> next) {
        return std::move(next).close("sent " + std::to_string(chunks) + " chunks, and heard of " +
                                     std::to_string(denied) + " denials");
      });
}

} // namespace streaming
