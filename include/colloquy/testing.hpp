#pragma once

/// \file
/// Testing roles: seeded schedules, virtual time, injected faults and automatic peers.

#include <colloquy/colloquy.hpp>

#include <colloquy/support/enter.hpp>

#include <colloquy/testing/explore.hpp>
#include <colloquy/testing/play.hpp>

#include <colloquy/support/leave.hpp>
