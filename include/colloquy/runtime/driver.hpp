#pragma once

// The compiled library has no Asio in it. It reaches the program's own through these interfaces,
// which `<colloquy/asio.hpp>` implements with whatever version and settings the program has.

#include <colloquy/runtime/clock.hpp>

#include <memory>

namespace colloquy::detail {

class asio_loop;

/// One copy of Asio. A plugin may have another copy than the program that loads it, and two copies
/// cannot share an object.
struct asio_copy {
  const void* identity;
  int version;
  std::unique_ptr<asio_loop> (*make_loop)();
};

/// An Asio executor, as a worker uses it. To *wake* is to have the executor run a handler, which
/// ends the worker's sleep.
class driver {
public:
  driver(const driver&) = delete;
  driver& operator=(const driver&) = delete;
  virtual ~driver() = default;

  /// Safe from any thread.
  virtual void wake() noexcept = 0;
  /// Wakes at `due`, or earlier.
  virtual void wake_by(instant due) = 0;

  /// Becomes the owner of the one descriptor for which the worker waits, even if it throws.
  virtual void adopt_descriptor(int descriptor) = 0;
  /// Wakes when the adopted descriptor, if there is one, can be read.
  virtual void wake_on_input() = 0;
  /// Whether the descriptor has been found readable since the last call.
  [[nodiscard]] virtual bool consume_input() noexcept = 0;

  /// From now on, what operations of other contexts send here is destroyed in place of being run.
  virtual void close() noexcept = 0;
  /// Whether a task has cancelled an operation of another context, and that context has not run the
  /// probe that was posted to it then. Perhaps nobody runs it. Safe from any thread.
  [[nodiscard]] virtual bool has_unanswered_probe() const noexcept = 0;

  /// Throws `std::logic_error` unless this driver was made from the copy of Asio that is `callers`.
  void require(const asio_copy& callers) const {
    if (callers.identity != made_from_.identity || callers.version != made_from_.version) {
      refuse(callers);
    }
  }

protected:
  explicit driver(const asio_copy& made_from) noexcept : made_from_{made_from} {}

private:
  [[noreturn]] void refuse(const asio_copy& callers) const;

  asio_copy made_from_;
};

/// An `io_context` that one worker owns and runs.
class asio_loop {
public:
  virtual ~asio_loop() = default;

  [[nodiscard]] virtual driver& driven() noexcept = 0;
  /// Waits for a handler, and runs it.
  virtual void run_one() = 0;
  /// The same, but returns false after `limit`, or at once if no operation is under way.
  virtual bool run_one_for(duration limit) = 0;
  /// Runs a handler, if one is ready.
  virtual bool poll_one() = 0;
};

} // namespace colloquy::detail
