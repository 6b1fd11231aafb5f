#include "deployment.hpp"

#include <colloquy/simulated/cluster.hpp>

#include <stdexcept>
#include <utility>

namespace colloquy::testing {

cluster::cluster(hazards allowed) {
  using namespace std::chrono_literals;
  detail::simulator* const host = detail::simulator::current();
  if (host == nullptr) {
    throw std::logic_error{"a cluster needs a simulation: make it in the scenario that you give to "
                           "testing::simulate or testing::explore, and not in a node's function"};
  }
  const auto in_range = [](std::chrono::nanoseconds span) { return span >= 0s && span <= 8760h; };
  if (!in_range(allowed.longest_delay) || !in_range(allowed.longest_outage.value_or(0s))) {
    throw std::invalid_argument{
        "hazards::longest_delay and hazards::longest_outage must be from 0 to a year"};
  }
  if (allowed.longest_gap == 0) {
    throw std::invalid_argument{
        "hazards::longest_gap must be at least 1; for no incidents, set most_incidents to 0"};
  }
  state_ = std::make_shared<detail::simulated::deployment>(*host, std::move(allowed));
}

cluster::~cluster() = default;

void cluster::add_node(std::string name, tcp::config settings,
                       detail::simulated::node_main function, const ending* how) {
  state_->add(std::move(name), std::move(settings), std::move(function),
              how != nullptr ? std::optional{*how} : std::nullopt);
}

task<> cluster::run() { return detail::simulated::deployment::run(state_); }
void cluster::cause(incident wanted) { state_->cause(std::move(wanted)); }
void cluster::on_read(std::function<void(const transfer&)> told) {
  state_->observe_reads(std::move(told));
}
const std::vector<incident>& cluster::history() const noexcept { return state_->history(); }

} // namespace colloquy::testing
