#pragma once

// A network with a fixed delay and a fixed speed, in virtual time, so that tests can count round
// trips and see who waits behind whom.

#include "pair.hpp"

#include <node/world.hpp>
#include <runtime/callback_timer.hpp>

#include <deque>
#include <map>
#include <random>

namespace pair_tests {

inline constexpr std::size_t kib = 1024;

/// What all the connections of a test are like.
struct lines {
  moment delay = 20ms; ///< Each way.
  std::size_t bytes_per_second = std::size_t{1} << 40;
  /// What a sender's system takes at once. Like Linux, it reports room only when much has left.
  std::size_t buffer = std::size_t{1} << 20;

  std::size_t bytes_carried = 0;
  std::map<std::string, cq::tcp::reception> listeners{};
  std::mt19937_64 random{1};
  /// Addresses that pass each connection on, at random, to one of some others that listens.
  std::map<std::string, std::vector<std::string>> balancers{};
  /// Addresses that have a host name, and what it stands for.
  std::map<std::string, std::vector<std::string>> names{};
  moment look_up_time = 1ms;
  std::size_t dials = 0;

  [[nodiscard]] std::unique_ptr<node> make_node(cq::tcp::config settings, std::size_t cores = 1);
};

/// One direction of a connection.
class one_way {
public:
  explicit one_way(lines& of) : of_{of} {}

  std::size_t put(std::span<const std::byte> from) {
    const std::size_t unsent =
        static_cast<std::size_t>(std::max(idle_at_ - virtual_time(), 0ns) / 1ms) *
        (of_.bytes_per_second / 10) / 100;
    from = from.first(std::min(from.size(), of_.buffer - std::min(of_.buffer, unsent)));
    const std::size_t packet = std::max<std::size_t>(of_.bytes_per_second / 100, 1);
    for (std::size_t done = 0; done < from.size(); done += packet) {
      send(from.subspan(done, std::min(packet, from.size() - done)));
    }
    return from.size();
  }

  void write(std::span<const std::byte> from, cq::tcp::completion done) {
    writing_ = std::move(done);
    room_.set(std::max(idle_at_ - virtual_time(), 0ns), [this, from] { writing_({}, put(from)); });
  }

  void read(std::span<std::byte> into, cq::tcp::completion done) {
    into_ = into;
    reading_ = std::move(done);
    deliver();
  }

  void end() { send({}); }
  void stop_writing() {
    room_.cancel();
    writing_ = {};
  }
  void stop_reading() {
    arrival_.cancel();
    reading_ = {};
  }

private:
  struct packet {
    moment arrives;
    std::vector<std::byte> bytes; ///< None at the end.
    std::size_t read = 0;
  };

  void send(std::span<const std::byte> bytes) {
    of_.bytes_carried += bytes.size();
    idle_at_ = std::max(idle_at_, virtual_time()) +
               moment{bytes.size() * 1'000'000'000 / of_.bytes_per_second};
    on_its_way_.push_back({idle_at_ + of_.delay, {bytes.begin(), bytes.end()}});
    deliver();
  }

  void deliver() {
    if (!reading_ || on_its_way_.empty()) {
      return;
    }
    packet& first = on_its_way_.front();
    if (first.arrives > virtual_time()) {
      arrival_.set(first.arrives - virtual_time(), [this] { deliver(); });
      return;
    }
    const std::size_t count = std::min(into_.size(), first.bytes.size() - first.read);
    std::copy_n(first.bytes.data() + first.read, count, into_.data());
    first.read += count;
    if (count > 0 && first.read == first.bytes.size()) {
      on_its_way_.pop_front();
    }
    reading_({}, count);
  }

  lines& of_;
  moment idle_at_{};
  std::deque<packet> on_its_way_;
  std::span<std::byte> into_;
  cq::tcp::completion reading_;
  cq::tcp::completion writing_;
  cq::detail::callback_timer arrival_{*cq::detail::worker::current()};
  cq::detail::callback_timer room_{*cq::detail::worker::current()};
};

class line_end final : public cq::tcp::byte_stream {
public:
  line_end(std::shared_ptr<one_way> in, std::shared_ptr<one_way> out)
      : in_{std::move(in)}, out_{std::move(out)} {}

  void read(std::span<std::byte> into, cq::tcp::completion done) override {
    in_->read(into, std::move(done));
  }
  void write(std::span<const std::byte> from, cq::tcp::completion done) override {
    out_->write(from, std::move(done));
  }
  std::size_t try_write(std::span<const std::byte> first,
                        std::span<const std::byte> second) noexcept override {
    const std::size_t taken = out_->put(first);
    return taken < first.size() ? taken : taken + out_->put(second);
  }
  ~line_end() override { close(); } // It may have come to a node that has stopped listening.

  void end_writing() noexcept override { out_->end(); }
  void close() noexcept override {
    in_->stop_reading();
    out_->stop_writing();
    out_->end();
  }

private:
  std::shared_ptr<one_way> in_;
  std::shared_ptr<one_way> out_;
};

class world_of_lines final : public cq::detail::world {
public:
  explicit world_of_lines(lines& all) : all_{all} {}

  std::unique_ptr<cq::tcp::byte_stream> dial(const std::string& address) override {
    ++all_.dials;
    std::vector<std::string> open =
        all_.balancers.contains(address) ? all_.balancers.at(address) : std::vector{address};
    std::erase_if(open, [&](const std::string& each) { return !all_.listeners.contains(each); });
    if (open.empty()) {
      throw std::runtime_error{"nobody is there"};
    }
    const cq::tcp::reception& far = all_.listeners.at(open[all_.random() % open.size()]);
    const auto there = std::make_shared<one_way>(all_);
    const auto back = std::make_shared<one_way>(all_);
    far.admit(std::make_unique<line_end>(there, back), "a caller");
    return std::make_unique<line_end>(back, there);
  }

  std::unique_ptr<cq::tcp::listener> listen(const std::string& address,
                                            cq::tcp::reception arrivals) override {
    all_.listeners.insert_or_assign(address, std::move(arrivals));
    return std::make_unique<door>(all_, address);
  }

  [[nodiscard]] bool has_name(const std::string& address) const override {
    return all_.names.contains(address);
  }
  std::shared_ptr<void>
  look_up(const std::string& address,
          const std::function<void(cq::detail::look_up_result)>& done) override {
    auto answer = std::make_shared<cq::detail::callback_timer>(*cq::detail::worker::current());
    answer->set(all_.look_up_time, [done, found = all_.names.at(address)] {
      done({found, found.empty() ? "no such name" : ""});
    });
    return answer;
  }

  void fill_at_random(std::span<std::byte> into) override {
    std::ranges::generate(into, [&] { return static_cast<std::byte>(all_.random()); });
  }

private:
  struct door final : cq::tcp::listener {
    door(lines& of, std::string at) : all{of}, address{std::move(at)} {}
    ~door() override { all.listeners.erase(address); }
    lines& all;
    std::string address;
  };

  lines& all_;
};

inline std::unique_ptr<node> lines::make_node(cq::tcp::config settings, std::size_t cores) {
  cq::detail::node_setup setup{std::move(settings), nullptr};
  setup.cores_when_alone = cores;
  setup.make_world = [this](const cq::detail::node_setup&, cq::detail::worker&) {
    return std::make_unique<world_of_lines>(*this);
  };
  return std::make_unique<node>(std::move(setup));
}

/// At this speed a fragment has 16 KiB, and takes 16 ms. So does the system's buffer.
inline lines narrow() { return {.delay = 1ms, .bytes_per_second = 1000 * kib, .buffer = 16 * kib}; }

inline void simulate_well(const cq::testing::scenario& play) {
  REQUIRE(cq::testing::simulate(play, {1}, {.max_turns = 10'000'000}).problem == "");
}

} // namespace pair_tests
