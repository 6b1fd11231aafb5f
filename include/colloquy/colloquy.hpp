#pragma once

/// \file
/// Protocols, roles and sessions in one process. Parses no third-party header.

#include <colloquy/support/enter.hpp>

#include <colloquy/support/same_build.hpp>

// Before the others, so that the chain of includes above each refusal is short.
#include <colloquy/support/refuse.hpp>

#include <colloquy/protocol/protocol.hpp>
#include <colloquy/protocol/system.hpp>

#include <colloquy/runtime/all.hpp>
#include <colloquy/runtime/as_task.hpp>
#include <colloquy/runtime/error.hpp>
#include <colloquy/runtime/mailbox.hpp>
#include <colloquy/runtime/mutex.hpp>
#include <colloquy/runtime/offload.hpp>
#include <colloquy/runtime/race.hpp>
#include <colloquy/runtime/result.hpp>
#include <colloquy/runtime/sleep.hpp>
#include <colloquy/runtime/supervise.hpp>
#include <colloquy/runtime/take.hpp>
#include <colloquy/runtime/task.hpp>
#include <colloquy/runtime/thread_pool.hpp>

#include <colloquy/session/endpoint.hpp>
#include <colloquy/session/first_ready.hpp>
#include <colloquy/session/join.hpp>
#include <colloquy/session/members.hpp>
#include <colloquy/session/observer.hpp>
#include <colloquy/session/options.hpp>
#include <colloquy/session/role.hpp>

#include <colloquy/local/open.hpp>

#include <colloquy/support/leave.hpp>
