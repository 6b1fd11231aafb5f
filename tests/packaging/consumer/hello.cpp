#include <colloquy/colloquy.hpp>

#include <iostream>

namespace cq = colloquy;

struct Asker;
struct Teller;
struct Answer {
  int value;
};
struct Hello : cq::protocol<cq::roles<Asker, Teller>, cq::msg<Teller, Asker, Answer>> {};

cq::role<int> ask(cq::endpoint<Hello, Asker> s) {
  auto [answer, next] = co_await std::move(s).recv();
  co_return co_await std::move(next).close(answer.value);
}

cq::role<> tell(cq::endpoint<Hello, Teller> s) {
#ifdef REUSE
  auto first = co_await std::move(s).send<Answer>(41);
#endif
  co_return co_await std::move(s).send<Answer>(42).close();
}

int main() {
  auto [asker, teller] = cq::open<Hello>();
  std::cout << std::get<0>(cq::thread_pool{}.run(ask(std::move(asker)), tell(std::move(teller))))
            << '\n';
}
