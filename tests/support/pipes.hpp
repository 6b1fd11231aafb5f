#pragma once

// A network of a user's own, in memory, made from the public interface alone. One node's worker
// completes the other's operations.

#include <colloquy/tcp/network.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

class pipe_network : public colloquy::tcp::network {
public:
  using completion = colloquy::tcp::completion;

  /// A dialled stream calls this first with "open", "read" or "write". If it uses or takes the
  /// completion, the stream does no more.
  std::function<void(std::string_view, completion&)> meddle = [](std::string_view, completion&) {};
  std::string distrusted; ///< The role that no peer may play.
  std::size_t capacity = 100'000;
  /// What a dialled stream's `try_write` claims to have taken.
  std::function<std::size_t()> claim = [] { return std::size_t{0}; };
  std::atomic<int> streams{0};

  std::unique_ptr<colloquy::tcp::byte_stream> dial(const std::string& address) override {
    const std::scoped_lock lock{mutex_};
    const auto found = receptions_.find(address);
    if (found == receptions_.end()) {
      throw std::runtime_error{"nobody is at " + address};
    }
    const auto there = std::make_shared<duct>(capacity);
    const auto back = std::make_shared<duct>(capacity);
    found->second.admit(std::make_unique<stream>(*this, there, back, false), "a pipe");
    return std::make_unique<stream>(*this, back, there, true);
  }

  std::unique_ptr<colloquy::tcp::listener> listen(const std::string& address,
                                                  colloquy::tcp::reception arrivals) override {
    const std::scoped_lock lock{mutex_};
    if (!receptions_.emplace(address, std::move(arrivals)).second) {
      throw std::runtime_error{address + " is taken"};
    }
    return std::make_unique<entry>(*this, address);
  }

private:
  struct duct {
    explicit duct(std::size_t most) : capacity{most} {}

    template <std::invocable Change> void after(Change change) {
      const std::scoped_lock lock{mutex};
      change();
      fill();
      if (reader && (ended || !held.empty())) {
        const std::size_t count = std::min(held.size(), into.size());
        std::copy_n(held.begin(), count, into.begin());
        held.erase(held.begin(), held.begin() + static_cast<std::ptrdiff_t>(count));
        reader({}, count);
      }
      fill();
    }

    void fill() {
      if (ended) {
        writer = {};
      } else if (writer && held.size() < capacity) {
        const auto taken = from.first(std::min(from.size(), capacity - held.size()));
        held.insert(held.end(), taken.begin(), taken.end());
        writer({}, taken.size());
      }
    }

    std::size_t capacity;
    std::mutex mutex;
    std::vector<std::byte> held;
    bool ended = false;
    std::span<std::byte> into;
    completion reader;
    std::span<const std::byte> from;
    completion writer;
  };

  class stream final : public colloquy::tcp::byte_stream {
  public:
    stream(pipe_network& of, std::shared_ptr<duct> in, std::shared_ptr<duct> out, bool dialled)
        : of_{of}, in_{std::move(in)}, out_{std::move(out)}, dialled_{dialled} {
      ++of_.streams;
    }
    ~stream() override {
      close();
      --of_.streams;
    }

    void open(completion done) override {
      if (goes_on("open", done)) {
        done();
      }
    }
    void read(std::span<std::byte> into, completion done) override {
      if (goes_on("read", done)) {
        in_->after([&] { in_->into = into, in_->reader = std::move(done); });
      }
    }
    void write(std::span<const std::byte> from, completion done) override {
      if (goes_on("write", done)) {
        out_->after([&] { out_->from = from, out_->writer = std::move(done); });
      }
    }
    std::size_t try_write(std::span<const std::byte> /*first*/,
                          std::span<const std::byte> /*second*/) noexcept override {
      return dialled_ ? of_.claim() : 0;
    }
    void end_writing() noexcept override {
      out_->after([&] { out_->ended = true; });
    }
    void close() noexcept override {
      end_writing();
      in_->after([&] { in_->ended = true; });
    }
    [[nodiscard]] std::string distrust(std::string_view role) const override {
      return role == of_.distrusted ? "the pipe has its doubts" : "";
    }

  private:
    bool goes_on(std::string_view operation, completion& done) {
      if (dialled_) {
        of_.meddle(operation, done);
      }
      return bool{done};
    }

    pipe_network& of_;
    std::shared_ptr<duct> in_;
    std::shared_ptr<duct> out_;
    bool dialled_;
  };

  class entry final : public colloquy::tcp::listener {
  public:
    entry(pipe_network& of, std::string address) : of_{of}, address_{std::move(address)} {}
    ~entry() override {
      const std::scoped_lock lock{of_.mutex_};
      of_.receptions_.erase(address_);
    }

  private:
    pipe_network& of_;
    std::string address_;
  };

  std::mutex mutex_;
  std::map<std::string, colloquy::tcp::reception> receptions_;
};
