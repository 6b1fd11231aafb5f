#pragma once

// Tasks that keep an endpoint, each in a different place, and block.

#include <support/cast.hpp>
#include <support/gate.hpp>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <queue>
#include <string>
#include <variant>
#include <vector>

namespace holding_tests {

using Held = cq::endpoint<Once, A>;

struct Job {
  std::string name;
  Held session;
};
struct Batch {
  int number;
  std::vector<Job> jobs;
};
struct Fixed {
  Held session;
  const int number; // NOLINT(*-const-or-ref-data-members)
};
class Hidden {
public:
  explicit Hidden(Held session) : session_{std::move(session)} {}
  Held& session() { return session_; }

private:
  Held session_;
};

template <class T> std::vector<T> vector_of(T only) {
  std::vector<T> made;
  made.push_back(std::move(only));
  return made;
}

struct gates {
  gate reached, released;
};

template <class Kept> cq::task<> keep([[maybe_unused]] Kept kept, gates& at) {
  co_await block(at.reached, at.released);
}

using keeper = std::function<cq::task<>(Held, gates&)>;

template <class Wrap> keeper kept_as(Wrap wrap) {
  return [=](Held s, gates& at) { return keep(wrap(std::move(s)), at); };
}

inline const std::map<std::string, keeper>& parameters() {
  static const std::map<std::string, keeper> all{
      {"itself", kept_as([](Held s) { return s; })},
      {"struct", kept_as([](Held s) { return Job{"job", std::move(s)}; })},
      {"vector in a struct",
       kept_as([](Held s) { return Batch{1, vector_of(Job{"job", std::move(s)})}; })},
      {"const field", kept_as([](Held s) { return vector_of(Fixed{std::move(s), 1}); })},
      {"caught task", kept_as([](Held s) { return cq::as_result(send_once(std::move(s), 1)); })},
      {"unique_ptr", kept_as([](Held s) { return std::make_unique<Job>("job", std::move(s)); })},
      {"optional pair", kept_as([](Held s) { return std::optional{std::pair{1, std::move(s)}}; })},
      {"variant", kept_as([](Held s) { return std::variant<int, Held>{std::move(s)}; })},
      {"queue", kept_as([](Held s) {
         std::queue<Held> made;
         made.push(std::move(s));
         return made;
       })},
      {"result", kept_as([](Held s) {
         return cq::result<std::vector<Held>>{std::in_place, vector_of(std::move(s))};
       })},
      {"map", kept_as([](Held s) {
         std::map<int, Held> made;
         made.emplace(1, std::move(s));
         return made;
       })},
      {"class", kept_as([](Held s) { return Hidden{std::move(s)}; })},
      {"lambda", kept_as([](Held s) { return [captured = std::move(s)] {}; })},
      {"step", kept_as([](Held s) { return std::move(s).send<Ping>(); })},
      {"task", kept_as([](Held s) { return attempt(send_once(std::move(s), 1)); })},
      {"all", kept_as([](Held s) { return cq::all(vector_of(send_once(std::move(s), 1))); })},
  };
  return all;
}

inline std::vector<std::string> names_of(const std::map<std::string, keeper>& ways) {
  std::vector<std::string> names;
  names.reserve(ways.size());
  for (const auto& [name, way] : ways) {
    names.push_back(name);
  }
  return names;
}

using Smuggled = std::shared_ptr<Hidden>;

inline cq::task<> after_asking_for_the_token(Smuggled hidden, gates& at) {
  (void)hidden->session().stop_token();
  co_await block(at.reached, at.released);
}

template <class Cargo> struct Carry : protocol<roles<C, D>, msg<C, D, Cargo>> {};

} // namespace holding_tests
