// An App reads an Owner's resource without ever seeing the Owner's password.

#include <launcher/launcher.hpp>
#include <oauth2.hpp>

#include <random>
#include <stdexcept>

namespace {

using namespace oauth2_protocol;

std::string nonce() {
  std::random_device random;
  return std::to_string(random()) + "-" + std::to_string(random()) + "-" + std::to_string(random());
}

cq::role<std::string> app(cq::endpoint<OAuth2, App> s, std::string scope) {
  const std::string state = nonce();
  auto answer = co_await std::move(s).send<Redirect>(scope, state).offer();
  if (answer.is<Denied>()) {
    co_return co_await answer.take<Denied>().next.send<Denied>().close("was denied");
  }
  auto [callback, called] = answer.take<Callback>();
  if (callback.state != state) {
    throw std::runtime_error{"the callback belongs to another request"};
  }
  auto [token, next] = co_await std::move(called).send<Redeem>(callback.code, "app secret").recv();
  co_return co_await std::move(next)
      .send<Get>(token.token, "photos")
      .offer([](const Content& content,
                auto end) { return std::move(end).close("read " + content.text); },
             [](Forbidden, auto end) {
               return std::move(end).close(std::string{"may not read the photos"});
             });
}

cq::role<std::string> owner(cq::endpoint<OAuth2, Owner> s, std::string password) {
  auto [redirect, next] = co_await std::move(s).recv();
  auto answer = co_await std::move(next).send<Consent>(password, redirect.scope).offer();
  if (answer.is<Denied>()) {
    co_return co_await answer.take<Denied>().next.send<Denied>().close("could not log in");
  }
  auto [code, last] = answer.take<Code>();
  co_return co_await std::move(last)
      .send<Callback>(code.code, redirect.state)
      .close("shared " + redirect.scope);
}

cq::role<std::string> authorizer(cq::endpoint<OAuth2, Authorizer> s) {
  auto [consent, next] = co_await std::move(s).recv();
  if (consent.password != "secret") {
    co_return co_await std::move(next).send<Denied>().close("issued nothing");
  }
  const std::string code = nonce();
  auto [redeem, redeemed] = co_await std::move(next).send<Code>(code).recv();
  if (redeem.code != code || redeem.secret != "app secret") {
    throw std::runtime_error{"invalid_grant"};
  }
  const std::string token = nonce();
  auto [asked, last] = co_await std::move(redeemed).send<Token>(token).recv();
  const std::string scope = asked.token == token ? consent.scope : "";
  co_return co_await std::move(last).send<Scope>(scope).close("issued a token");
}

cq::role<std::string> resource(cq::endpoint<OAuth2, Resource> s) {
  auto request = co_await std::move(s).offer();
  if (request.is<Denied>()) {
    co_return co_await request.take<Denied>().next.close("was not asked");
  }
  auto [get, next] = request.take<Get>();
  auto [granted, last] = co_await std::move(next).send<Introspect>(get.token).recv();
  if (granted.scope.empty() || granted.scope != get.path) {
    co_return co_await std::move(last).send<Forbidden>().close("refused " + get.path);
  }
  co_return co_await std::move(last).send<Content>("12 " + get.path).close("served " + get.path);
}

} // namespace

int main(int argc, char** argv) {
  std::string password = "secret";
  std::string scope = "photos";
  example::launcher launcher{"An OAuth 2 authorization code grant."};
  launcher.option("--password", password, "What the Owner logs in with");
  launcher.option("--scope", scope, "What the App asks for");
  launcher.parse(argc, argv);
  return launcher.run<OAuth2>(
      {}, [&](auto s) { return app(std::move(s), scope); },
      [&](auto s) { return owner(std::move(s), password); }, authorizer, resource);
}
