// One node for test_mixed.py, which builds it against release 1 too. Use only that release's API.
//
// usage: mixed_node NAME CONFIG PROTOCOL ROLES ENDING connect
//        mixed_node NAME CONFIG PROTOCOL ROLES ENDING serve MAX_SESSIONS
//
// ENDING is what the roles do after their last message: `close`, `cancel` or `throw`.
// A node that serves drains when its input ends. One that connects obeys each line of its input:
// a number starts so many sessions at once, and `repeat` one after another until the input ends.
//
// A names each session, and whoever sends a note adds its role to it. A role that has closed prints
// the notes that it heard, which show the session that they belong to and the way that they took.

#include <colloquy/tcp.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <iostream>
#include <map>
#include <mutex>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace mixed {

namespace cq = colloquy;

struct A;
struct B;
struct C;
struct D;

struct Note {
  std::string text;
};
struct Block {
  std::string bytes;
};

template <class From, class To> using note = cq::msg<From, To, Note>;

struct Call : cq::protocol<cq::roles<A, B>, note<A, B>, note<B, A>> {};
struct Chain : cq::protocol<cq::roles<A, B, C>, note<A, B>, note<B, C>, note<C, B>, note<B, A>> {};
struct Triangle : cq::protocol<cq::roles<A, B, C>, note<A, B>, note<B, C>, note<C, A>> {};
struct Fan : cq::protocol<cq::roles<A, B, C, D>, note<A, B>, note<A, C>, note<A, D>, note<B, A>,
                          note<C, A>, note<D, A>> {};

using Download =
    cq::rec<"down", cq::choice<B, cq::seq<cq::msg<B, A, Block>, cq::again<"down">>, note<B, A>>>;
using Upload = cq::rec<"up", cq::choice<A, cq::seq<cq::msg<A, B, Block>, cq::again<"up">>,
                                        cq::seq<note<A, B>, Download>>>;
struct Bulk : cq::protocol<cq::roles<A, B>, Upload> {};

/// More than fit a channel's default window, so that the sender needs credit.
constexpr int blocks_each_way = 6;

/// 1 MiB that differs with `index`. Its period is a prime, so a piece that is out of place shows.
std::string block_bytes(int index) {
  constexpr std::size_t size = std::size_t{1} << 20U;
  std::string bytes;
  for (int offset = 0; offset < 251; ++offset) {
    bytes.push_back(static_cast<char>(index + offset));
  }
  while (bytes.size() < size) {
    bytes += bytes;
  }
  bytes.resize(size);
  return bytes;
}

void print(const std::string& line) {
  static std::mutex mutex;
  const std::scoped_lock lock{mutex};
  std::cout << line << '\n' << std::flush;
}

void print_failure(const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const cq::session_error& error) {
    print("failed with code " + std::to_string(error.code().value()) + " from " + error.origin() +
          ": " + error.what());
  } catch (const std::exception& error) {
    print(std::string{"failed by itself: "} + error.what());
  }
}

/// The roles of all the protocols. Safe from any thread.
class player {
public:
  player(std::string name, std::string ending)
      : name_{std::move(name)}, ending_{std::move(ending)} {}

  template <class... Endpoints> cq::task<> session(Endpoints... endpoints) {
    const running counted{*this};
    co_await cq::all(play(std::move(endpoints))...);
  }

  [[nodiscard]] int most_at_once() {
    const std::scoped_lock lock{mutex_};
    return most_at_once_;
  }

private:
  struct running {
    explicit running(player& counter) : owner{counter} {
      const std::scoped_lock lock{owner.mutex_};
      owner.most_at_once_ = std::max(owner.most_at_once_, ++owner.running_);
    }
    running(const running&) = delete;
    running& operator=(const running&) = delete;
    ~running() {
      const std::scoped_lock lock{owner.mutex_};
      --owner.running_;
    }
    player& owner;
  };

  std::string first_note() { return name_ + "." + std::to_string(sessions_++) + ":A"; }

  template <class P> cq::task<> play(cq::endpoint<P, A> s) {
    auto [answer, end] = co_await std::move(s).template send<Note>(first_note()).recv();
    co_await finish(std::move(end), "A", answer.text);
  }

  template <class P, class Role>
    requires(!std::same_as<Role, A>)
  cq::task<> play(cq::endpoint<P, Role> s) {
    const std::string role{cq::role_name<Role>};
    auto [heard, next] = co_await std::move(s).recv();
    auto end = co_await std::move(next).template send<Note>(heard.text + role);
    co_await finish(std::move(end), role, heard.text);
  }

  cq::task<> play(cq::endpoint<Chain, B> s) {
    auto [request, asking] = co_await std::move(s).recv();
    auto [answer, answering] = co_await std::move(asking).send<Note>(request.text + "B").recv();
    auto end = co_await std::move(answering).send<Note>(answer.text + "B");
    co_await finish(std::move(end), "B", request.text + " " + answer.text);
  }

  cq::task<> play(cq::endpoint<Fan, A> s) {
    const std::string text = first_note();
    auto asked = co_await std::move(s).send<Note>(text).send<Note>(text).send<Note>(text);
    auto [from_b, after_b] = co_await std::move(asked).recv();
    auto [from_c, after_c] = co_await std::move(after_b).recv();
    auto [from_d, end] = co_await std::move(after_c).recv();
    co_await finish(std::move(end), "A", from_b.text + " " + from_c.text + " " + from_d.text);
  }

  cq::task<> play(cq::endpoint<Bulk, A> s) {
    std::string heard;
    auto next = co_await send_blocks(std::move(s), first_note());
    auto end = co_await receive_blocks(std::move(next), heard);
    co_await finish(std::move(end), "A", heard);
  }

  cq::task<> play(cq::endpoint<Bulk, B> s) {
    std::string heard;
    auto next = co_await receive_blocks(std::move(s), heard);
    auto end = co_await send_blocks(std::move(next), heard + "B");
    co_await finish(std::move(end), "B", heard);
  }

  template <class Endpoint>
  static cq::task<typename Endpoint::template after<Note>> send_blocks(Endpoint s,
                                                                       std::string text) {
    for (int index = 0; index < blocks_each_way; ++index) {
      s = co_await std::move(s).template send<Block>(block_bytes(index));
    }
    co_return co_await std::move(s).template send<Note>(text);
  }

  template <class Endpoint>
  static cq::task<typename Endpoint::template after<Note>> receive_blocks(Endpoint s,
                                                                          std::string& heard) {
    for (int index = 0;; ++index) {
      auto arrived = co_await std::move(s).offer();
      if (arrived.template is<Note>()) {
        if (index != blocks_each_way) {
          throw std::runtime_error{std::to_string(index) + " blocks arrived"};
        }
        auto [last, next] = arrived.template take<Note>();
        heard = last.text;
        co_return std::move(next);
      }
      auto [block, next] = arrived.template take<Block>();
      if (block.bytes != block_bytes(index)) {
        throw std::runtime_error{"block " + std::to_string(index) + " arrived damaged"};
      }
      s = std::move(next);
    }
  }

  template <class Endpoint> cq::task<> finish(Endpoint end, std::string role, std::string heard) {
    if (ending_ == "throw") {
      throw std::runtime_error{"told to throw"};
    }
    if (ending_ == "cancel") {
      std::move(end).cancel("told to cancel");
      throw std::runtime_error{"told to cancel"};
    }
    (void)co_await std::move(end).close();
    print("closed as " + role + " after " + heard);
  }

  const std::string name_;
  const std::string ending_;
  std::atomic<int> sessions_{0};
  std::mutex mutex_;
  int running_ = 0;
  int most_at_once_ = 0;
};

/// How a node plays some roles of one protocol.
struct part {
  cq::task<> (*connect)(cq::tcp::node&, player&);
  cq::task<cq::tcp::served> (*serve)(cq::tcp::node&, player&, const cq::tcp::serving&);
};

template <class P, class... Roles> cq::task<> connect_as(cq::tcp::node& node, player& roles) {
  if constexpr (sizeof...(Roles) == 1) {
    auto only = co_await node.connect<P, Roles...>();
    co_await roles.session(std::move(only));
  } else {
    auto [first, second] = co_await node.connect<P, Roles...>();
    co_await roles.session(std::move(first), std::move(second));
  }
}

template <class P, class... Roles>
cq::task<cq::tcp::served> serve_as(cq::tcp::node& node, player& roles,
                                   const cq::tcp::serving& how) {
  return node.serve<P, Roles...>(
      [&roles](cq::endpoint<P, Roles>... endpoints) {
        return roles.session(std::move(endpoints)...);
      },
      cq::options{}, how);
}

template <class P, class... Roles>
constexpr part part_of{connect_as<P, Roles...>, serve_as<P, Roles...>};

part find_part(const std::string& name) {
  const std::map<std::string, part> parts{
      {"Call A", part_of<Call, A>},
      {"Call B", part_of<Call, B>},
      {"Chain A", part_of<Chain, A>},
      {"Chain B", part_of<Chain, B>},
      {"Chain C", part_of<Chain, C>},
      {"Triangle A", part_of<Triangle, A>},
      {"Triangle B", part_of<Triangle, B>},
      {"Triangle C", part_of<Triangle, C>},
      {"Triangle AB", part_of<Triangle, A, B>},
      {"Triangle BC", part_of<Triangle, B, C>},
      {"Fan A", part_of<Fan, A>},
      {"Fan B", part_of<Fan, B>},
      {"Fan C", part_of<Fan, C>},
      {"Fan D", part_of<Fan, D>},
      {"Fan BD", part_of<Fan, B, D>},
      {"Bulk A", part_of<Bulk, A>},
      {"Bulk B", part_of<Bulk, B>},
  };
  const auto found = parts.find(name);
  if (found == parts.end()) {
    throw std::invalid_argument{"this program cannot play " + name};
  }
  return found->second;
}

/// Starts a session, and then further ones for as long as `again` is set.
cq::task<> call(cq::tcp::node& node, part own, player& roles, const std::atomic<bool>& again) {
  do {
    try {
      co_await own.connect(node, roles);
    } catch (...) {
      print_failure(std::current_exception());
    }
  } while (again);
}

void connect(cq::thread_pool& pool, cq::tcp::node& node, part own, player& roles) {
  std::atomic<bool> again{false};
  std::vector<cq::handle<cq::task<>>> calls;
  for (std::string line; std::getline(std::cin, line);) {
    again = line == "repeat";
    for (int left = again ? 1 : std::stoi(line); left > 0; --left) {
      calls.push_back(pool.spawn(call(node, own, roles, again)));
    }
  }
  again = false;
  for (auto& each : calls) {
    each.join();
  }
}

cq::task<> serve_and_count(cq::tcp::node& node, part own, player& roles, std::size_t max_sessions) {
  cq::tcp::serving how;
  how.max_sessions(max_sessions).on_failure(print_failure);
  try {
    (void)co_await own.serve(node, roles, how);
  } catch (...) {
    print_failure(std::current_exception());
  }
  print("served at most " + std::to_string(roles.most_at_once()) + " at once");
}

void serve(cq::thread_pool& pool, cq::tcp::node& node, part own, player& roles,
           std::size_t max_sessions) {
  auto serving = pool.spawn(serve_and_count(node, own, roles, max_sessions));
  for (std::string line; std::getline(std::cin, line);) {
  }
  node.drain();
  serving.join();
}

} // namespace mixed

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const bool connects = words.size() == 6 && words[5] == "connect";
  if (!connects && (words.size() != 7 || words[5] != "serve")) {
    throw std::invalid_argument{
        "usage: mixed_node NAME CONFIG PROTOCOL ROLES ENDING (connect | serve MAX_SESSIONS)"};
  }
  // Reading would otherwise flush the output, without the lock that `print` takes.
  std::cin.tie(nullptr);
  const mixed::part own = mixed::find_part(words[2] + " " + words[3]);
  mixed::player roles{words[0], words[4]};
  colloquy::thread_pool pool{2};
  colloquy::tcp::node node{colloquy::tcp::config::load(words[1])};
  if (connects) {
    mixed::connect(pool, node, own, roles);
  } else {
    mixed::serve(pool, node, own, roles, std::stoul(words[6]));
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
