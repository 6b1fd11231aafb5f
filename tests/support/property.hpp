#pragma once

#include <support/catch.hpp>

#include <rapidcheck.h>

#include <cstdint>
#include <cstdlib>
#include <sstream>

/// Checks `property` with RapidCheck, from a fixed seed. COLLOQUY_PROPERTY_CASES replaces `cases`.
template <class Property> void check_property(int cases, Property property) {
  const char* const wanted =
      std::getenv("COLLOQUY_PROPERTY_CASES"); // NOLINT(concurrency-mt-unsafe)
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = wanted != nullptr ? std::stoi(wanted) : cases;
  struct : rc::detail::TestListener {
    void onTestCaseFinished(const rc::detail::CaseDescription& /*unused*/) override {}
    void onShrinkTried(const rc::detail::CaseDescription& /*unused*/, bool /*unused*/) override {}
    void onTestFinished(const rc::detail::TestMetadata& /*unused*/,
                        const rc::detail::TestResult& /*unused*/) override {}
  } quiet;
  const rc::detail::TestResult result =
      rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters, quiet);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  INFO(message.str());
  CHECK(result.template is<rc::detail::SuccessResult>());
}

/// Inside a property: a seed, whatever the size of the case.
inline std::uint64_t any_seed() {
  return *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<std::uint64_t>()));
}
