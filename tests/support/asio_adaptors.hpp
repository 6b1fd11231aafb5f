#pragma once

// `as_tuple` and `deferred`, wherever this version of Asio has them.

#include <colloquy/asio.hpp>

#if ASIO_VERSION >= 102400
#include <asio/as_tuple.hpp>
#include <asio/deferred.hpp>
namespace adaptors = asio;
#else
#include <asio/experimental/as_tuple.hpp>
#include <asio/experimental/deferred.hpp>
namespace adaptors = asio::experimental;
#endif
