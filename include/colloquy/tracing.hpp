#pragma once

/// \file
/// Ready-made observers.

#include <colloquy/colloquy.hpp>

#include <colloquy/support/enter.hpp>

#include <colloquy/tracing/counters.hpp>
#include <colloquy/tracing/live_sessions.hpp>
#include <colloquy/tracing/recorder.hpp>

#include <colloquy/support/leave.hpp>
