// A Voter shows a token and votes; the Ballot box counts each token once.

#include <launcher/launcher.hpp>

#include <mutex>
#include <set>

namespace {

namespace cq = colloquy;

struct Voter;
struct Ballot;

struct Token {
  std::string text;
};
struct Admitted {};
struct Refused {
  std::string why;
};
struct Yes {};
struct No {};
struct Tally {
  int yes;
  int no;
};

// clang-format off
struct Voting : cq::protocol<cq::roles<Voter, Ballot>,
  cq::msg<Voter, Ballot, Token>,
  cq::choice<Ballot,
    cq::seq<cq::msg<Ballot, Voter, Admitted>,
            cq::choice<Voter, cq::msg<Voter, Ballot, Yes>, cq::msg<Voter, Ballot, No>>,
            cq::msg<Ballot, Voter, Tally>>,
    cq::msg<Ballot, Voter, Refused>>> {};
// clang-format on

cq::role<std::string> voter(cq::endpoint<Voting, Voter> s, std::string token, bool agrees) {
  auto answer = co_await std::move(s).send<Token>(token).offer();
  if (answer.is<Refused>()) {
    auto [refused, end] = answer.take<Refused>();
    co_return co_await std::move(end).close("was refused: " + refused.why);
  }
  auto booth = answer.take<Admitted>().next;
  const auto hear_tally = [](auto voted) -> cq::role<std::string> {
    auto [tally, end] = co_await std::move(voted).recv();
    co_return co_await std::move(end).close(std::to_string(tally.yes) + " for, " +
                                            std::to_string(tally.no) + " against");
  };
  if (agrees) {
    co_return co_await hear_tally(co_await std::move(booth).send<Yes>());
  }
  co_return co_await hear_tally(co_await std::move(booth).send<No>());
}

/// Shared by the sessions of a serving node, which may run on several threads.
class box {
public:
  bool admit(const std::string& token) {
    const std::scoped_lock lock{mutex_};
    return unused_.erase(token) == 1;
  }
  Tally count(bool yes) {
    const std::scoped_lock lock{mutex_};
    ++(yes ? tally_.yes : tally_.no);
    return tally_;
  }

private:
  std::mutex mutex_;
  std::set<std::string> unused_{"red", "green", "blue"};
  Tally tally_{0, 0};
};

cq::role<std::string> ballot(cq::endpoint<Voting, Ballot> s, box& votes) {
  auto [token, next] = co_await std::move(s).recv();
  if (!votes.admit(token.text)) {
    co_return co_await std::move(next)
        .send<Refused>("the token is unknown or used")
        .close("refused a voter");
  }
  co_return co_await std::move(next).send<Admitted>().offer([&]<class Vote>(Vote, auto last) {
    return std::move(last)
        .send(votes.count(std::is_same_v<Vote, Yes>))
        .close(std::string{"counted a vote"});
  });
}

} // namespace

int main(int argc, char** argv) {
  std::string token = "red";
  std::string vote = "yes";
  example::launcher app{"Casts one vote."};
  app.option("--token", token, "red, green or blue");
  app.option("--vote", vote, "The vote", {"yes", "no"});
  app.parse(argc, argv);
  box votes;
  return app.run<Voting>(
      {}, [&](auto s) { return voter(std::move(s), token, vote == "yes"); },
      [&](auto s) { return ballot(std::move(s), votes); });
}
