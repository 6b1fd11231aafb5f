#include <colloquy/simulated/hazards.hpp>

#include <chrono>
#include <string>

namespace colloquy::testing {
namespace {

/// To the microsecond, because incidents are often closer together than a millisecond.
std::string exact_time(std::chrono::nanoseconds span) {
  using namespace std::chrono_literals;
  const std::chrono::microseconds unit = span >= 1s ? 1s : 1ms;
  std::string fraction = std::to_string((unit + (span % unit)) / 1us).substr(1);
  fraction.erase(fraction.find_last_not_of('0') + 1);
  return std::to_string(span / unit) + (fraction.empty() ? "" : ".") + fraction +
         (unit == 1s ? " s" : " ms");
}

} // namespace

std::string incident::summary() const {
  const std::string when = "at " + exact_time(at) + ": ";
  const std::string span = lasts == endless ? " for good" : " for " + exact_time(lasts);
  switch (kind) {
  case mishap::reset: return when + "the connections of " + node + " and " + peer + " were reset";
  case mishap::partition: return when + node + " and " + peer + " were partitioned" + span;
  case mishap::one_way: return when + "nothing passed from " + node + " to " + peer + span;
  case mishap::freeze: return when + node + " froze" + span;
  case mishap::crash: return when + node + " crashed";
  case mishap::power_cut: return when + node + " lost power";
  case mishap::restart: break;
  }
  return when + node + " restarted";
}

} // namespace colloquy::testing
