#pragma once

// Comes before any other use of Asio in the headers.

#include <utility> // Asio 1.22 uses std::exchange without including this

#include <asio/version.hpp>

#if ASIO_VERSION < 102200
#error "<colloquy/asio.hpp> needs Asio 1.22 or later: upgrade Asio, or do without this header"
#endif

#include <asio/any_io_executor.hpp>

#if !defined(ASIO_HAS_THREADS)
#error "<colloquy/asio.hpp> needs an Asio with threads: remove ASIO_DISABLE_THREADS"
#elif defined(ASIO_USE_TS_EXECUTOR_AS_DEFAULT)
#error "<colloquy/asio.hpp> needs standard executors: remove ASIO_USE_TS_EXECUTOR_AS_DEFAULT"
#elif !defined(ASIO_HAS_POSIX_STREAM_DESCRIPTOR)
#error "<colloquy/asio.hpp> needs descriptors: remove ASIO_DISABLE_POSIX_STREAM_DESCRIPTOR"
#endif

// What we build from Asio stands in a namespace of that version. The standard library's templates
// are exported even from a plugin that hides its Asio, and would otherwise merge with its host's.
#define COLLOQUY_DETAIL_PASTE(start, end) start##end
#define COLLOQUY_DETAIL_NUMBERED(start, number) COLLOQUY_DETAIL_PASTE(start, number)
#define COLLOQUY_DETAIL_ASIO COLLOQUY_DETAIL_NUMBERED(with_asio_, ASIO_VERSION)
