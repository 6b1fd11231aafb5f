// The floors: coroutines over bare rings on one thread, and two threads that spin on bare rings.
// Neither has types, cancellation, timers or fairness.

#include <workloads.hpp>

#include <array>
#include <atomic>
#include <coroutine>
#include <exception>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

namespace bench {
namespace {

constexpr std::size_t ring_size = 64;

class run_queue {
public:
  void push(std::coroutine_handle<> ready) { handles_[tail_++ % ring_size] = ready; }
  void run() {
    while (head_ != tail_) {
      handles_[head_++ % ring_size].resume();
    }
  }

private:
  std::array<std::coroutine_handle<>, ring_size> handles_{};
  std::size_t head_ = 0;
  std::size_t tail_ = 0;
};

struct bare_task {
  struct promise_type {
    bare_task get_return_object() {
      return {std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    static std::suspend_always initial_suspend() noexcept { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    static void unhandled_exception() { std::terminate(); }
  };
  std::coroutine_handle<> handle;
};

/// The workloads never fill it, so sending does not wait.
class bare_ring {
public:
  void send(number n, run_queue& queue) {
    slots_[tail_++ % ring_size] = n;
    if (waiter_) {
      queue.push(std::exchange(waiter_, nullptr));
    }
  }

  auto receive() {
    struct awaiter {
      bare_ring& ring;
      [[nodiscard]] bool await_ready() const { return ring.head_ != ring.tail_; }
      void await_suspend(std::coroutine_handle<> self) const { ring.waiter_ = self; }
      [[nodiscard]] number await_resume() const { return ring.slots_[ring.head_++ % ring_size]; }
    };
    return awaiter{*this};
  }

private:
  std::size_t head_ = 0;
  std::size_t tail_ = 0;
  std::coroutine_handle<> waiter_;
  std::array<number, ring_size> slots_{};
};

struct bare_world {
  std::size_t roles;
  number rounds;
  std::vector<bare_ring> rings{roles * roles};
  run_queue queue{};
  number total = 0;

  bare_ring& between(std::size_t from, std::size_t to) { return rings[(from * roles) + to]; }

  template <class Role> number run(Role role) {
    for (std::size_t i = 0; i < roles; ++i) {
      queue.push(role(*this, i).handle);
    }
    queue.run();
    return total;
  }
};

template <number Step> bare_task bare_ring_role(bare_world& world, std::size_t i) {
  number n = 0;
  for (number round = 0; round < world.rounds; ++round) {
    if (i > 0) {
      n = co_await world.between(i - 1, i).receive();
    }
    if (i + 1 < world.roles) {
      world.between(i, i + 1).send(n + (i == 0 ? Step : 1), world.queue);
      n = co_await world.between(i + 1, i).receive();
    }
    if (i > 0) {
      world.between(i, i - 1).send(n + 1, world.queue);
    }
  }
  world.total += i == 0 ? n : 0;
}

bare_task bare_mesh_role(bare_world& world, std::size_t i) {
  number total = 0;
  for (number round = 0; round < world.rounds; ++round) {
    for (std::size_t peer = 0; peer < i; ++peer) {
      total += co_await world.between(peer, i).receive();
      world.between(i, peer).send(1, world.queue);
    }
    for (std::size_t peer = i + 1; peer < world.roles; ++peer) {
      world.between(i, peer).send(1, world.queue);
      total += co_await world.between(peer, i).receive();
    }
  }
  world.total += total;
}

/// Each side keeps its own copy of the other's index, on a cache line of its own.
class spinning_ring {
public:
  void send(number n) {
    const std::size_t tail = tail_.load(std::memory_order_relaxed);
    while (tail - known_head_ == slots_.size()) {
      known_head_ = head_.load(std::memory_order_acquire);
    }
    slots_[tail % slots_.size()] = n;
    tail_.store(tail + 1, std::memory_order_release);
  }

  number receive() {
    const std::size_t head = head_.load(std::memory_order_relaxed);
    while (head == known_tail_) {
      known_tail_ = tail_.load(std::memory_order_acquire);
    }
    const number n = slots_[head % slots_.size()];
    head_.store(head + 1, std::memory_order_release);
    return n;
  }

private:
  alignas(64) std::atomic<std::size_t> tail_{0};
  alignas(64) std::size_t known_head_ = 0;
  alignas(64) std::atomic<std::size_t> head_{0};
  alignas(64) std::size_t known_tail_ = 0;
  alignas(64) std::array<number, ring_size> slots_{};
};

number spinning_ping_pong(number rounds) {
  spinning_ring there;
  spinning_ring back;
  const std::jthread other{[&] {
    for (number i = 0; i < rounds; ++i) {
      back.send(there.receive() + 1);
    }
  }};
  number n = 0;
  for (number i = 0; i < rounds; ++i) {
    there.send(n);
    n = back.receive();
  }
  return n;
}

number spinning_stream(number count) {
  spinning_ring numbers;
  const std::jthread other{[&] {
    for (number n = 1; n <= count; ++n) {
      numbers.send(n);
    }
  }};
  number total = 0;
  for (number i = 0; i < count; ++i) {
    total += numbers.receive();
  }
  return total;
}

const bool bare_registered =
    ping_pong("bare coroutines",
              [](number rounds) { return bare_world{2, rounds}.run(bare_ring_role<0>); }) &&
    ring(10, "bare coroutines",
         [](number rounds) { return bare_world{10, rounds}.run(bare_ring_role<1>); }) &&
    mesh(10, "bare coroutines",
         [](number rounds) { return bare_world{10, rounds}.run(bare_mesh_role); }) &&
    std::thread::hardware_concurrency() > 1 &&
    ping_pong("spinning threads", spinning_ping_pong, ", spread") &&
    stream("spinning threads", spinning_stream, ", spread");

} // namespace
} // namespace bench
