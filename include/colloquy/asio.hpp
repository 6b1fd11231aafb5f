#pragma once

/// \file
/// Colloquy with Asio.

#include <colloquy/colloquy.hpp>

#include <colloquy/support/enter.hpp>

#include <colloquy/runtime/async_spawn.hpp>
#include <colloquy/runtime/use_task.hpp>

#include <colloquy/support/leave.hpp>
