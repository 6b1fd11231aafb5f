#include "tour.hpp"

#include <cstdio>

int main() {
  colloquy::thread_pool pool{2};
  tour::sessions(pool);
  tour::tasks(pool);
  tour::observing(pool);
  tour::with_asio(pool);
#ifndef TOUR_WITHOUT_TCP
  tour::over_tcp(pool);
#endif
  std::puts("the tour went well");
}
