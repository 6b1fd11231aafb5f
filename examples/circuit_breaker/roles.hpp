#pragma once

#include <breaker.hpp>

#include <string>
#include <variant>

namespace breaker_protocol {

using Controlling = breaker_states::ControllerAwaitsGetModeOrQuit;

inline cq::role<std::string> user(cq::endpoint<Breaker, User> s, int requests) {
  std::string answers = "got";
  for (int key = 1; key <= requests; ++key) {
    s = co_await std::move(s).send<Request>(key).offer(
        [&](Response response, auto next) {
          answers += response.value < 0 ? " error" : " " + std::to_string(response.value);
          return next;
        },
        [&](Unavailable, auto next) {
          answers += " unavailable";
          return next;
        });
  }
  co_return co_await std::move(s).send<Quit>().close(answers);
}

inline cq::role<std::string> api(cq::endpoint<Breaker, Api> s) {
  using Serving = cq::endpoint<Breaker, Api>::after<Start>;
  bool healthy = true;
  co_return co_await std::move(s)
      .recv(std::ignore)
      .serve(
          [&](Request request, Serving::after<Request> asked) -> cq::task<Serving> {
            auto mode =
                co_await std::move(asked).send<GetMode>(std::exchange(healthy, true)).offer();
            if (mode.is<Down>()) {
              co_return co_await mode.take<Down>().next.send<Unavailable>();
            }
            auto [response, next] = co_await mode.take<Up>().next.send(request).recv();
            healthy = response.value >= 0;
            co_return co_await std::move(next).send(response);
          },
          [](Quit, Serving::after<Quit> next) {
            return std::move(next).send<Quit>().close(std::string{"done"});
          });
}

/// Opens the circuit, and restarts Storage, when the last request failed.
inline cq::task<std::variant<Controlling, cq::closed<std::string>>> on_question(Controlling s,
                                                                                int& trips) {
  auto question = co_await std::move(s).offer();
  if (question.is<Quit>()) {
    co_return co_await question.take<Quit>().next.send<Quit>().close(
        "tripped " + std::to_string(trips) + " times");
  }
  auto [mode, next] = question.take<GetMode>();
  if (mode.healthy) {
    co_return co_await std::move(next).send<Up>();
  }
  ++trips;
  co_return co_await std::move(next).send<Down>().send<Restart>();
}

inline cq::role<std::string> controller(cq::endpoint<Breaker, Controller> s) {
  int trips = 0;
  std::variant<Controlling, cq::closed<std::string>> now =
      co_await std::move(s).send<Start>().recv(std::ignore);
  while (now.index() == 0) {
    now = co_await on_question(std::move(std::get<0>(now)), trips);
  }
  co_return std::move(std::get<1>(now));
}

/// Answers with the key's square, but wears out after two requests until it is restarted.
inline cq::role<std::string> storage(cq::endpoint<Breaker, Storage> s) {
  int served = 0;
  co_return co_await std::move(s)
      .recv(std::ignore)
      .send<Alive>()
      .serve(
          [&](Request request, auto next) {
            return std::move(next).template send<Response>(
                ++served > 2 ? -1 : request.key * request.key);
          },
          [&](Restart, auto next) {
            served = 0;
            return next;
          },
          [](Quit, auto end) { return std::move(end).close(std::string{"done"}); });
}

} // namespace breaker_protocol
