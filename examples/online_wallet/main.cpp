// A Client logs in, and pays those of its bills that its account can bear.

#include <launcher/launcher.hpp>
#include <wallet.hpp>

#include <array>
#include <stdexcept>

namespace {

using namespace wallet_protocol;
using namespace wallet_states;

cq::role<std::string> client(ClientSendsLogin s, std::string password) {
  auto answer = co_await std::move(s).send<Login>("holder", password).offer();
  if (answer.is<Denied>()) {
    co_return co_await answer.take<Denied>().next.close("could not log in");
  }
  Account account;
  auto shopping = co_await answer.take<Granted>().next.recv(account);
  std::string paid = "paid";
  const std::array bills{Pay{"rent", 80}, Pay{"holiday", 500}, Pay{"groceries", 45}};
  for (const Pay& bill : bills) {
    if (bill.amount <= account.balance + account.overdraft) {
      shopping = co_await std::move(shopping).send(bill).recv(account);
      paid += " " + bill.payee;
    }
  }
  co_return co_await std::move(shopping).send<Quit>().close(paid);
}

cq::role<std::string> auth(AuthAwaitsLogin s) {
  auto [login, next] = co_await std::move(s).recv();
  if (login.user == "holder" && login.password == "secret") {
    co_return co_await std::move(next).send<Granted>(login.user).close("let " + login.user + " in");
  }
  co_return co_await std::move(next).send<Denied>().close("kept " + login.user + " out");
}

cq::role<std::string> bank(BankAwaitsGrantedOrDenied s) {
  auto verdict = co_await std::move(s).offer();
  if (verdict.is<Denied>()) {
    co_return co_await verdict.take<Denied>().next.close("opened no account");
  }
  Account account{100, 50};
  co_return co_await verdict.take<Granted>().next.send(account).serve(
      [&](const Pay& payment, BankSendsAccount next) {
        if (payment.amount <= 0 || payment.amount > account.balance + account.overdraft) {
          throw std::runtime_error{"the payment to " + payment.payee + " is not allowed"};
        }
        account.balance -= payment.amount;
        return std::move(next).send(account);
      },
      [&](Quit, BankCloses end) {
        return std::move(end).close("the balance is " + std::to_string(account.balance));
      });
}

} // namespace

int main(int argc, char** argv) {
  std::string password = "secret";
  example::launcher app{"Pays bills from an online wallet."};
  app.option("--password", password, "What the Client logs in with");
  app.parse(argc, argv);
  return app.run<Wallet>({}, [&](auto s) { return client(std::move(s), password); }, auth, bank);
}
