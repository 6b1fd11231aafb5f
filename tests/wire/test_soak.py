"""A serving node, one in ten of whose clients fails, keeps its memory and descriptors flat.

COLLOQUY_SOAK_SECONDS makes it go on for that long.
"""

import os
import re
import time
import unittest
from pathlib import Path

import peer
from peer import Peer
from processes import Streaming, backends
from visiting import DESCRIPTION

BATCH = 300


def usage(process):
    folder = Path(f"/proc/{process.popen.pid}")
    return int(re.search(r"VmRSS:\s*(\d+)", (folder / "status").read_text())[1]), len(os.listdir(folder / "fd"))


class Soak(Streaming, unittest.TestCase):
    backend = backends()[-1]

    def visit(self, number):
        client = Peer(self.addresses["Auth"], DESCRIPTION)
        client.greet().join().send("Request", "open-sesame", "film")
        if number % 10 != 0:
            while client.receive()[0] == "Chunk":
                pass
            client.send("Close")
            client.finish()
        elif number % 30 == 10:
            client.control(peer.KILL, 1, "Client", "bored", "")
        elif number % 30 == 20:
            client.send_raw(999, b"")
        client.close()

    def test_usage_stays_flat(self):
        (self.library / "film").write_bytes(b"short")
        # Caches that fill over minutes would hide a leak: glibc's for each thread, and the blocks that one worker
        # keeps of another's.
        uncached = {**os.environ, "GLIBC_TUNABLES": "glibc.malloc.arena_max=1:glibc.malloc.tcache_count=0"}
        one_core = ["taskset", "--cpu-list", min(os.sched_getaffinity(0))]
        nodes = [self.start(role, env=uncached, prefix=one_core) for role in ("Server", "Auth")]
        self.await_listener("Auth")
        end = time.monotonic() + float(os.environ.get("COLLOQUY_SOAK_SECONDS", 0))
        samples = []
        while len(samples) < 3 or time.monotonic() < end:
            for number in range(BATCH):
                self.visit(number)
            samples.append([usage(node) for node in nodes])
        print(f"{len(samples) * BATCH} sessions; KiB and descriptors went from {samples[0]} to {samples[-1]}")
        for (memory, descriptors), (later_memory, later_descriptors) in zip(samples[0], samples[-1]):
            self.assertLess(later_memory, memory + 768)
            self.assertLess(later_descriptors, descriptors + 16)


if __name__ == "__main__":
    unittest.main()
