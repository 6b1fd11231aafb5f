#include <types/journey.hpp>

#include <cstdint>
#include <memory>
#include <vector>

namespace alignment_tests {

std::atomic<int> made{0};
std::atomic<int> misaligned{0};

void note(const void* object, std::size_t alignment) {
  const void* volatile address = object; // or the compiler would take the alignment for granted
  ++made;
  misaligned += reinterpret_cast<std::uintptr_t>(address) % alignment != 0 ? 1 : 0;
}

/// Notes each place in which one is made.
template <std::size_t Alignment> class alignas(Alignment) Aligned {
public:
  Aligned() noexcept { note(this, Alignment); }
  Aligned(const Aligned& /*other*/) noexcept : Aligned{} {}
  Aligned& operator=(const Aligned&) = default;
  ~Aligned() { note(this, Alignment); }
};

template <class T> cq::task<T> with_local([[maybe_unused]] T parameter) {
  const T local;
  co_await cq::sleep(0ms);
  co_return local;
}

using Wide = Aligned<128>;

cq::role<Wide> receive(cq::endpoint<Carry<Wide>, B> s) {
  co_return co_await std::move(s).offer(
      [](const Wide& message, auto next) { return std::move(next).close(message); });
}

cq::task<> everywhere() {
  auto [a, b] = cq::open<Carry<Wide>>();
  co_await cq::all(std::move(a).send<Wide>().close(), receive(std::move(b)));
  cq::mailbox<Wide> box{1};
  const Wide item = co_await cq::offload([] { return Wide{}; });
  (void)co_await box.push(item);
  (void)co_await box.pop();
}

struct Recycled : cq::detail::recycled {
  Wide inside;
};

/// Repeats `action` at many offsets of the heap.
void check_aligned(auto action) {
  made = misaligned = 0;
  std::vector<std::vector<char>> others;
  for (std::size_t i = 0; i < 32; ++i) {
    others.emplace_back((16 * i) + 8);
    cq::thread_pool pool{1};
    action(pool);
  }
  CHECK(made >= 32);
  CHECK(misaligned == 0);
}

TEST_CASE("over-aligned parameters, locals and results are aligned") {
  check_aligned([](cq::thread_pool& pool) {
    pool.run(with_local(Aligned<32>{}), with_local(Aligned<64>{}), with_local(Aligned<4096>{}));
  });
}

TEST_CASE("over-aligned messages, items and offloaded results are aligned") {
  check_aligned([](cq::thread_pool& pool) { pool.run(everywhere()); });
}

TEST_CASE("an over-aligned recycled object is aligned") {
  std::vector<std::unique_ptr<Recycled>> kept;
  check_aligned([&](cq::thread_pool& /*pool*/) { kept.push_back(std::make_unique<Recycled>()); });
}

} // namespace alignment_tests
