// The Client walks an expression in reverse Polish notation, and has the Server do each operation.

#include <calculator.hpp>
#include <launcher/launcher.hpp>

#include <sstream>
#include <stdexcept>

namespace {

using namespace calculator_protocol;
using Asking = cq::endpoint<Calculator, Client>;
using Serving = cq::endpoint<Calculator, Server>;

cq::role<std::string> client(Asking s, std::string expression) {
  std::vector<double> stack;
  std::istringstream words{expression};
  for (std::string word; words >> word;) {
    std::istringstream digits{word};
    if (double number = 0; digits >> number && digits.eof()) {
      stack.push_back(number);
      continue;
    }
    if (word.size() != 1 || stack.size() < 2) {
      throw std::invalid_argument{word + " is neither a number nor an operator after two of them"};
    }
    const double right = stack.back();
    stack.pop_back();
    auto answer = co_await std::move(s).send<Apply>(word[0], stack.back(), right).offer();
    if (answer.is<Undefined>()) {
      auto [undefined, next] = answer.take<Undefined>();
      co_return co_await std::move(next).send<Quit>().close("undefined: " + undefined.why);
    }
    auto [result, next] = answer.take<Result>();
    stack.back() = result.value;
    s = std::move(next);
  }
  std::ostringstream shown;
  for (const double each : stack) {
    shown << ' ' << each;
  }
  co_return co_await std::move(s).send<Quit>().close("the result is" + shown.str());
}

cq::task<Serving> calculate(Apply asked, Serving::after<Apply> s) {
  const auto [operation, left, right] = asked;
  if (operation == '/' && right == 0) {
    co_return co_await std::move(s).send<Undefined>("division by zero");
  }
  switch (operation) {
  case '+': co_return co_await std::move(s).send<Result>(left + right);
  case '-': co_return co_await std::move(s).send<Result>(left - right);
  case '*': co_return co_await std::move(s).send<Result>(left * right);
  case '/': co_return co_await std::move(s).send<Result>(left / right);
  default: co_return co_await std::move(s).send<Undefined>("there is no such operator");
  }
}

cq::role<std::string> server(Serving s) {
  co_return co_await std::move(s).serve(
      calculate, [](Quit, auto end) { return std::move(end).close(std::string{"done"}); });
}

} // namespace

int main(int argc, char** argv) {
  std::string expression = "3 4 + 6 *";
  example::launcher app{"A remote calculator."};
  app.option("expression", expression, "In reverse Polish notation");
  app.parse(argc, argv);
  return app.run<Calculator>(
      {}, [&](Asking s) { return client(std::move(s), expression); }, server);
}
