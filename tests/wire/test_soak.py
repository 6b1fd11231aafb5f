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
        # Otherwise each of the 16 threads for blocking work comes to keep a chunk's memory, which takes minutes.
        one_arena = {**os.environ, "MALLOC_ARENA_MAX": "1"}
        nodes = [self.start("Server", env=one_arena), self.start("Auth", env=one_arena)]
        self.await_listener("Auth")
        end = time.monotonic() + float(os.environ.get("COLLOQUY_SOAK_SECONDS", 0))
        samples = []
        while len(samples) < 3 or time.monotonic() < end:
            for number in range(BATCH):
                self.visit(number)
            samples.append([usage(node) for node in nodes])
        first, middle, last = samples[0], samples[len(samples) // 2], samples[-1]
        print(f"{len(samples) * BATCH} sessions; KiB and descriptors went from {first} by {middle} to {last}")
        for earlier, allowance in ((first, 2048), (middle, 512)):
            for (memory, descriptors), (later_memory, later_descriptors) in zip(earlier, last):
                self.assertLess(later_memory, memory + allowance)
                self.assertLess(later_descriptors, descriptors + 16)


if __name__ == "__main__":
    unittest.main()
