// A key-value store as a service: replicas, mutual TLS, permissions for each client, and metrics.

#include "versions.hpp"

#include <CLI/CLI.hpp>

#include <iostream>

namespace {

int run(int argc, char** argv) {
  std::string config;
  int protocol = 2;
  key_value::server_options server;
  key_value::request asked;
  int tasks = 4;

  CLI::App app{"A key-value store with replicas"};
  app.require_subcommand(1);
  app.fallthrough();
  app.add_option("--config", config, "The addresses, certificates and permissions, as TOML")
      ->required();
  app.add_option("--protocol", protocol, "The version of the protocol")
      ->check(CLI::Range(1, 2))
      ->capture_default_str();
  CLI::App* const serve = app.add_subcommand("serve", "Be a replica until SIGTERM");
  serve->add_option("--data", server.data, "The folder that the replicas share")->required();
  serve->add_option("--metrics", server.metrics, "host:port, for a page at /metrics");
  app.add_subcommand("get", "Print a value")->add_option("KEY", asked.key)->required();
  app.add_subcommand("remove", "Remove a value")->add_option("KEY", asked.key)->required();
  CLI::App* const put = app.add_subcommand("put", "Store a value");
  put->add_option("KEY", asked.key)->required();
  put->add_option("VALUE", asked.value)->required();
  CLI::App* const load = app.add_subcommand("load", "Put and get values until SIGTERM");
  load->add_option("--tasks", tasks, "How many at once")
      ->check(CLI::Range(1, 10'000))
      ->capture_default_str();
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  const auto settings = colloquy::tcp::config::load<key_value::v2::Store>(config);
  asked.verb = app.get_subcommands().front()->get_name();
  return serve->parsed()  ? key_value::run_server(settings, protocol, server)
         : load->parsed() ? key_value::run_load(settings, protocol, tasks)
                          : key_value::run_request(settings, protocol, asked);
}

} // namespace

int main(int argc, char** argv) {
  try {
    return run(argc, argv);
  } catch (const std::exception& wrong) {
    std::cerr << wrong.what() << '\n';
    return 2;
  }
}
