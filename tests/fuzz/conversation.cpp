// A node that both listens and dials, with the input in the place of all its peers.
//
// The input is a list of steps. Each is "@@", a letter, a frame type, and bytes to send:
//
//   i, o   Waits for a frame of that type, unless it is 255, and then sends the bytes: on the
//          connection into the node, or on the one out of it.
//   I, O   Hangs that connection up. The next step on it makes a new one.
//   v, l   The node starts a Visit, with a short or a long message.
//   r      The node starts a Relay.
//   b      The node starts a Ballot.
//   d      The node drains.
//
// What a fuzzer cannot guess is written as eight letters, which `fill_in` replaces.

#include "line.hpp"
#include "targets.hpp"
#include "visit.hpp"

#include <frames/frames.hpp>
#include <frames/joining_frames.hpp>

#include <cstdlib>
#include <iostream>
#include <span>

namespace fuzz {
namespace {

struct Root;
struct Left;
struct Middle;
struct Leaf;
struct Right;

/// Middle has a parent, a child, a link from Left and a link to Right. Root has three children.
struct Relay : cq::protocol<cq::roles<Root, Left, Middle, Leaf, Right>, cq::msg<Root, Left, Leave>,
                            cq::msg<Root, Middle, Leave>, cq::msg<Left, Middle, Leave>,
                            cq::msg<Middle, Leaf, Leave>, cq::msg<Root, Right, Leave>,
                            cq::msg<Middle, Right, Leave>> {};

cq::role<> middle(cq::endpoint<Relay, Middle> s) {
  auto [from_root, second] = co_await std::move(s).recv();
  auto [from_left, third] = co_await std::move(second).recv();
  co_return co_await std::move(third).send<Leave>().send<Leave>().close();
}

cq::task<> root(cq::task<cq::endpoint<Relay, Root>> joining) {
  auto s = co_await joining;
  (void)co_await std::move(s).send<Leave>().send<Leave>().send<Leave>().close();
}

struct Chair;
struct Voter;
struct Deputy;

/// The node plays the Chair, which arbitrates, or the Voter, which has a link to the Deputy.
struct Ballot
    : cq::protocol<cq::roles<Chair, cq::may_crash<Voter>, cq::may_crash<Deputy>>,
                   cq::msg<Chair, Voter, Leave>,
                   cq::or_crash<cq::msg<Deputy, Voter, Leave>, cq::msg<Voter, Chair, Leave>,
                                cq::msg<Deputy, Chair, Leave>>> {};

cq::role<> chair(cq::endpoint<Ballot, Chair> s) {
  std::optional<Leave> from_voter;
  std::optional<Leave> from_deputy;
  co_return co_await std::move(s).send<Leave>().recv(from_voter).recv(from_deputy).close();
}

cq::task<> join_as_chair(cq::task<cq::endpoint<Ballot, Chair>> joining) {
  auto s = co_await joining;
  (void)co_await chair(std::move(s));
}

cq::role<> voter(cq::endpoint<Ballot, Voter> s) {
  Leave from_chair;
  std::optional<Leave> from_deputy;
  co_return co_await std::move(s).recv(from_chair).recv(from_deputy).send<Leave>().close();
}

cq::task<> guest(cq::task<cq::endpoint<Visit, Guest>> joining, std::size_t size) {
  auto s = co_await joining;
  Tree tree{std::string(size, 'x'), {}, {}};
  auto [echoed, next] = co_await std::move(s).send(cq::take(tree)).recv();
  (void)co_await std::move(next).send<Leave>().close();
}

/// Any other exception than a session's is a finding.
template <class T> cq::task<> until_killed(cq::task<T> work) {
  try {
    (void)co_await work;
  } catch (const cq::session_error&) {
    co_return;
  }
}

class script_player {
public:
  explicit script_player(cq::thread_pool& pool) : pool_{pool} {
    door_.listen_at(peers_port);
    const auto how = cq::tcp::serving{}.max_sessions(2).on_failure([](const auto&) {});
    start(node_->serve<Visit, Host>(echo, {}, how));
    start(node_->serve<Relay, Middle>(middle, {}, how));
    start(node_->serve<Ballot, Chair>(chair, {}, how));
    start(node_->serve<Ballot, Voter>(voter, {}, how));
  }

  /// Ends the node, and throws what its tasks threw.
  void finish() {
    door_.drop();
    in_.hang_up();
    out_.hang_up();
    node_.reset();
    for (auto& each : tasks_) {
      each.join();
    }
  }

  void step(char letter, char type, std::string_view bytes) {
    switch (letter) {
    case 'i': converse(in_, type, bytes); break;
    case 'o': converse(out_, type, bytes); break;
    case 'I': in_.hang_up(); break;
    case 'O': out_.hang_up(); break;
    case 'v': start(guest(node_->connect<Visit, Guest>(), 5)); break;
    case 'l': start(guest(node_->connect<Visit, Guest>(), 70'000)); break;
    case 'r': start(root(node_->connect<Relay, Root>())); break;
    case 'b': start(join_as_chair(node_->connect<Ballot, Chair>())); break;
    case 'd': node_->drain(); break;
    default: break;
    }
  }

private:
  static constexpr std::uint16_t nodes_port = 7002;
  static constexpr std::uint16_t peers_port = 7003;

  static cq::tcp::config settings() {
    cq::tcp::config made;
    made.backend = cq::tcp::backend::epoll;
    made.log = [](std::string_view /*line*/) {};
    made.limits.half_joined_sessions = 2;
    made.linger = std::chrono::milliseconds{100};
    for (const char* const role :
         {"Host", "Left", "Middle", "Leaf", "Right", "Chair", "Voter", "Deputy"}) {
      made.roles[role].address = own_loopback_host() + ":" + std::to_string(peers_port);
    }
    for (const char* const role : {"Host", "Middle", "Chair", "Voter"}) {
      made.roles[role].listen = own_loopback_host() + ":" + std::to_string(nodes_port);
    }
    return made;
  }

  template <class T> void start(cq::task<T> work) {
    tasks_.push_back(pool_.spawn(until_killed(std::move(work))));
  }

  void converse(line& with, char type, std::string_view bytes) {
    if (!with.is_open()) {
      &with == &in_ ? with.dial(nodes_port, patience_) : with.accept_from(door_, patience_);
    }
    if (type != '\xff') {
      const std::optional<std::string> body = with.await(type, patience_);
      if (!body) {
        on_missed(type);
      } else if (type == static_cast<char>(wire::frame_type::seated)) {
        note_ticket(*body);
      }
    }
    with.say(fill_in(std::string{bytes}));
  }

  // Most mutants lose the thread of their seed, and would spend their time in waiting.
  void on_missed(char type) {
    if (strict_) {
      std::cerr << "the node sent no frame of type " << static_cast<int>(type) << '\n';
      std::abort();
    }
    patience_ = {};
  }

  void note_ticket(std::string_view seated) {
    wire::decoder reader;
    const auto answer =
        wire::parse_frame<wire::seated_frame>(reader, std::as_bytes(std::span{seated}));
    if (!answer.tickets.empty()) {
      ticket_ = answer.tickets.back().number;
    }
  }

  [[nodiscard]] std::string fill_in(std::string bytes) const {
    for (const auto& [word, number] :
         {std::pair{"VISIT_FP", wire::manifest_of<Visit>().fingerprint},
          std::pair{"RELAY_FP", wire::manifest_of<Relay>().fingerprint},
          std::pair{"BALLOTFP", wire::manifest_of<Ballot>().fingerprint},
          std::pair{"A_TICKET", ticket_}}) {
      for (auto at = bytes.find(word); at != std::string::npos; at = bytes.find(word, at + 1)) {
        wire::put_number<std::uint64_t>(reinterpret_cast<std::byte*>(&bytes[at]), number);
      }
    }
    return bytes;
  }

  /// For the seeds, each of whose frames must come.
  const bool strict_ = std::getenv("FUZZ_STRICT") != nullptr; // NOLINT(concurrency-mt-unsafe)
  line::patience patience_{strict_ ? 10'000 : 5};
  cq::thread_pool& pool_;
  std::optional<cq::tcp::node> node_{settings()};
  std::vector<cq::handle<cq::task<>>> tasks_;
  line door_;
  line in_;
  line out_;
  std::uint64_t ticket_ = 0;
};

} // namespace

void conversation(std::string_view input) {
  static cq::thread_pool pool{1};
  constexpr std::string_view mark = "@@";
  script_player player{pool};
  for (auto at = input.find(mark); at != std::string_view::npos && at + 4 <= input.size();) {
    const auto next = input.find(mark, at + 4);
    player.step(input[at + 2], input[at + 3], input.substr(at + 4, next - (at + 4)));
    at = next;
  }
  player.finish();
}

} // namespace fuzz
