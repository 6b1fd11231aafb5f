#include "spin_loop.hpp"
#include "poller.hpp"

#include <colloquy/support/compiler.hpp>

#include <chrono>
#include <concepts>
#include <utility>
#include <vector>

namespace colloquy::detail {

/// One worker's sources, and the job that looks at them. One run of the job is a *turn*.
class spin_loop {
public:
  explicit spin_loop(worker& home) noexcept : home_{home} {
    turn_.call<&spin_loop::on_turn>(*this);
  }

  static void add(const std::shared_ptr<spin_loop>& self, spin_source& source) {
    source.place_ = self->sources_.size();
    self->sources_.push_back(&source);
    if (!self->queued_) {
      self->queued_ = self;
      self->home_.push_back(self->turn_);
    }
  }

  /// Leaves a gap, because a loop over the sources may be under way.
  void remove(const spin_source& source) noexcept { sources_[source.place_] = nullptr; }

private:
  /// How many more times an idle worker looks in one turn.
  static constexpr int looks_in_a_turn = 16;
  /// A busy worker looks only in some of its turns, and reviews only after some of its looks.
  static constexpr unsigned turns_between_looks = 3;
  static constexpr unsigned looks_between_reviews = 32;
  /// With more sources than this, one that is `longest_overdue` past its spin time leaves the loop
  /// even while the worker is awake.
  static constexpr std::size_t many_sources = 16;
  static constexpr std::chrono::milliseconds longest_overdue{1};

  template <std::invocable<spin_source&> Visit> void each(Visit visit) {
    // NOLINTNEXTLINE(modernize-loop-convert): a visit may add a source
    for (std::size_t i = 0; i < sources_.size(); ++i) {
      if (sources_[i] != nullptr) {
        visit(*sources_[i]);
      }
    }
  }

  void look_at_all() {
    each([this](spin_source& source) { source.look(!home_.has_work()); });
  }

  void on_turn() {
    // Let the jobs that the last look queued run first.
    if (home_.has_work() && ++turns_passed_ < turns_between_looks) {
      home_.push_back(turn_);
      return;
    }
    turns_passed_ = 0;
    look_at_all();
    const bool idle = !home_.has_work();
    if ((idle || ++looks_ % looks_between_reviews == 0) && review(idle)) {
      for (int looks = 0; looks < looks_in_a_turn && !home_.has_work(); ++looks) {
        relax();
        look_at_all();
      }
    }
    if (sources_.empty()) {
      const std::shared_ptr<spin_loop> last = std::move(queued_);
    } else {
      home_.push_back(turn_);
    }
  }

  /// Removes the sources that are not worth looking at any more. Returns whether any source is
  /// still within its spin time.
  bool review(bool idle) {
    const instant time = home_.now();
    bool awaited = false;
    each([&](spin_source& source) {
      source.since_ = std::exchange(source.renewed_, false) ? time : source.since_;
      awaited = awaited || time - source.since_ < source.spin_time_;
    });
    const bool has_many = sources_.size() > many_sources;
    each([&](spin_source& source) {
      const duration overdue = time - source.since_ - source.spin_time_;
      const bool worth_looking = source.cost_ == look_cost::a_load ? awaited : overdue < duration{};
      if (!source.renewed_ &&
          ((idle && !worth_looking) || (has_many && overdue > longest_overdue))) {
        source.expect_nothing();
        source.on_spin_end();
      }
    });
    close_gaps();
    return awaited;
  }

  void close_gaps() noexcept {
    std::erase(sources_, nullptr);
    for (std::size_t place = 0; place < sources_.size(); ++place) {
      sources_[place]->place_ = place;
    }
  }

  worker& home_;
  std::vector<spin_source*> sources_;
  job turn_;
  std::shared_ptr<spin_loop> queued_; ///< Itself, while `turn_` is queued or runs.
  unsigned turns_passed_ = 0;
  unsigned looks_ = 0;
};

spin_source::spin_source(worker& home, duration spin_time, look_cost cost)
    : spin_time_{spin_time}, cost_{cost} {
  std::weak_ptr<spin_loop>& known = home.descriptors().shared_spin_loop;
  spin_loop_ = known.lock();
  if (!spin_loop_) {
    known = spin_loop_ = std::make_shared<spin_loop>(home);
  }
}

void spin_source::enter_loop() {
  spin_loop::add(spin_loop_, *this);
  in_loop_ = true;
}

void spin_source::expect_nothing() noexcept {
  if (std::exchange(in_loop_, false)) {
    spin_loop_->remove(*this);
  }
}

} // namespace colloquy::detail
