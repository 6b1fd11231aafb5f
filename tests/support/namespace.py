"""Moves a test into a network namespace of its own."""

import os
import shutil
import subprocess
import sys

from project import must, run


def enter():
    """Runs the program again in a new namespace, and returns None there. Otherwise returns why it cannot."""
    if "COLLOQUY_IN_NAMESPACE" not in os.environ:
        if not shutil.which("ip"):
            return "there is no ip command"
        probe = run("unshare", "-rn", "ip", "rule", "add", "dport", "1", "blackhole")
        if probe.returncode != 0:
            return f"no network namespace with routing rules can be made here: {probe.stdout}"
        sys.exit(subprocess.call(["unshare", "-rn", sys.executable, "-B", *sys.argv],
                                 env={**os.environ, "COLLOQUY_IN_NAMESPACE": "1"}))
    assert must("ip", "-o", "link", "show", "up") == "", "this is not a new namespace"
    must("ip", "link", "set", "lo", "up")
    # The rule for local addresses comes first unless it is moved.
    must("ip", "rule", "add", "priority", "1000", "lookup", "local")
    must("ip", "rule", "del", "priority", "0")
    return None


def drop_packets(direction, port):
    """Drops what goes to the port, for "dport", or comes from it, for "sport"."""
    assert "COLLOQUY_IN_NAMESPACE" in os.environ
    must("ip", "rule", "add", "priority", "10", "ipproto", "tcp", direction, port, "blackhole")
