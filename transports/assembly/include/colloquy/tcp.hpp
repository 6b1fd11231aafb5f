#pragma once

/// \file
/// Sessions across processes. Link `colloquy::tcp`. Parses no third-party header.

#include <colloquy/colloquy.hpp>

#include <colloquy/support/enter.hpp>

#include <colloquy/tcp/codec.hpp>
#include <colloquy/tcp/config.hpp>
#include <colloquy/tcp/node.hpp>
#include <colloquy/tcp/peer.hpp>

#include <colloquy/support/leave.hpp>
