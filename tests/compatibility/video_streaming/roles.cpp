#include "file_reader.hpp"
#include "streaming.hpp"

#include <algorithm>
#include <stdexcept>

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

} // namespace

cq::role<std::string> client(Watching s, std::string token, std::filesystem::path folder,
                             std::vector<std::string> titles) {
  using Asked = Watching::after<Request>;
  using Receiving = Asked::after<Chunk>;
  std::size_t bytes = 0;
  for (const std::string& title : titles) {
    file_reader original{folder / title};
    const auto on_chunk = [&](Chunk chunk, Receiving more) -> cq::task<Receiving> {
      co_await expect(original, chunk.data, title);
      bytes += chunk.data.size();
      co_return more;
    };
    const auto on_done = [](Done, Watching next) { return next; };

    auto answer = co_await std::move(s).send<Request>(token, title).offer();
    if (answer.is<Denied>()) {
      throw std::runtime_error{"access to " + title + " was denied"};
    }
    if (answer.is<Done>()) {
      s = answer.take<Done>().next;
    } else {
      auto [first, rest] = answer.take<Chunk>();
      Receiving more = co_await on_chunk(std::move(first), std::move(rest));
      s = co_await std::move(more).serve(on_chunk, on_done);
    }
    const std::vector<std::byte> nothing;
    co_await expect(original, nothing, title);
  }
  co_return co_await std::move(s).send<Close>().close(
      "checked " + std::to_string(titles.size()) + " files, " + std::to_string(bytes) + " bytes");
}

cq::role<std::string> auth(Guarding s, std::string token) {
  using Relaying = Guarding::after<Request, Fetch>;
  std::size_t allowed = 0;
  co_return co_await std::move(s).serve(
      [&](Request request, Guarding::after<Request> asked) -> cq::task<Guarding> {
        if (request.token != token) {
          co_return co_await std::move(asked).send<Denied>().send<Denied>();
        }
        ++allowed;
        co_return co_await std::move(asked)
            .send<Fetch>(request.title)
            .serve(
                [](Chunk chunk, Relaying::after<Chunk> next) {
                  return std::move(next).send(cq::take(chunk));
                },
                [](Done, Relaying::after<Done> next) { return std::move(next).send<Done>(); });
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
      [&](Fetch fetch, Serving::after<Fetch> sending) -> cq::task<Serving> {
        const std::filesystem::path title{fetch.title};
        if (title.is_absolute() || std::find(title.begin(), title.end(), "..") != title.end()) {
          throw std::runtime_error{fetch.title + " is outside the library"};
        }
        file_reader file{folder / title};
        for (;; ++chunks) {
          auto data = co_await cq::offload([&] { return file.read(chunk_size); });
          if (data.empty()) {
            co_return co_await std::move(sending).send<Done>();
          }
          sending = co_await std::move(sending).send<Chunk>(std::move(data));
        }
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
