// Open MPI's side of the one-host benchmarks. bench/tcp/open_mpi.cpp runs it as two ranks.
//
// For each line "COUNT SIZE" on its input, rank 0 does one batch and prints the result and the
// seconds that it took. The batch is a stream of messages of that size or, if the size is 0, round
// trips.

#include <number.hpp>
#include <pinning.hpp>

#include <mpi.h>

#include <array>
#include <chrono>
#include <cstddef>
#include <iomanip>
#include <iostream>
#include <vector>

namespace bench {
namespace {

void send_number(number n, int to) { MPI_Send(&n, 1, MPI_INT64_T, to, 0, MPI_COMM_WORLD); }

number receive_number(int from) {
  number n = 0;
  MPI_Recv(&n, 1, MPI_INT64_T, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return n;
}

number ask(number count) {
  number n = 0;
  for (number i = 0; i < count; ++i) {
    send_number(n, 1);
    n = receive_number(1);
  }
  return n;
}

void answer(number count) {
  for (number i = 0; i < count; ++i) {
    send_number(receive_number(0) + 1, 0);
  }
}

/// Each message holds ones, and the receiver adds up their last bytes.
number stream(number count, const std::vector<char>& message) {
  for (number i = 0; i < count; ++i) {
    MPI_Send(message.data(), static_cast<int>(message.size()), MPI_BYTE, 1, 0, MPI_COMM_WORLD);
  }
  return receive_number(1);
}

void add_up(number count, std::vector<char>& message) {
  number total = 0;
  for (number i = 0; i < count; ++i) {
    MPI_Recv(message.data(), static_cast<int>(message.size()), MPI_BYTE, 0, 0, MPI_COMM_WORLD,
             MPI_STATUS_IGNORE);
    total += message.back();
  }
  send_number(total, 0);
}

void run_batches(int rank) {
  std::vector<char> message;
  for (;;) {
    std::array<number, 2> order{};
    if (rank == 0 && !(std::cin >> order[0] >> order[1])) {
      order = {};
    }
    MPI_Bcast(order.data(), 2, MPI_INT64_T, 0, MPI_COMM_WORLD);
    const auto [count, size] = order;
    if (count == 0) {
      return;
    }
    message.resize(static_cast<std::size_t>(size), rank == 0 ? 1 : 0);
    MPI_Barrier(MPI_COMM_WORLD);

    if (rank == 0) {
      const auto start = std::chrono::steady_clock::now();
      const number result = size == 0 ? ask(count) : stream(count, message);
      const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
      std::cout << result << ' ' << std::setprecision(9) << took.count() << '\n' << std::flush;
    } else if (size == 0) {
      answer(count);
    } else {
      add_up(count, message);
    }
  }
}

} // namespace
} // namespace bench

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  bench::pin_to(rank);
  bench::run_batches(rank);
  MPI_Finalize();
}
