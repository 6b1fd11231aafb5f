#pragma once

/// \file
/// Testing a whole deployment in the simulator. Link `colloquy::tcp`.

#include <colloquy/tcp.hpp>
#include <colloquy/testing.hpp>

#include <colloquy/support/enter.hpp>

#include <colloquy/simulated/cluster.hpp>
#include <colloquy/simulated/hazards.hpp>

#include <colloquy/support/leave.hpp>
