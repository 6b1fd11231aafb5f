"""Seeds each fuzz target and runs it for the given number of seconds. Corpora stay in the build folder."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(SOURCE / "tests" / "wire"))

import conversations
import msgpack
import peer
from peer import frame

TREE = conversations.TREE
VISIT = (frame(peer.DATA, 1, b"\0\0\0\1\0\0" + TREE) + frame(peer.CREDIT, 1, msgpack.packb([1, 0, 0]))
         + frame(peer.DATA, 1, b"\0\0\0\1\0\1\x90") + frame(peer.END, 1) + frame(peer.CLOSED, 1))
INVITATION = frame(peer.INVITE, 3, msgpack.packb([bytes(16), "Visit", 1, "Host", [[0]], 0, False]))
SEEDS = {
    "scribble": [file.read_bytes() for file in (*sorted(SOURCE.glob("examples/*/*.scr")),
                                                SOURCE / "tests" / "command" / "protocols" / "vote.scr")],
    "kmc": [b"A: rec x . B!ping; {B?pong; x, B?quit; end}\nB: rec y . A?ping; {A!pong; y, A!quit; end}",
            b".outputs .state graph q0 1 ! a q1 .marking q0 .end .outputs .state graph q0 0 ? a q1 .marking q0 .end"],
    "payload": [TREE],
    "handshake": [peer.hello() + INVITATION, peer.hello() + frame(peer.LINK, 1, msgpack.packb([bytes(16), 1, 0, True])),
                  conversations.HANDSHAKE],
    "frames": [VISIT, INVITATION, frame(peer.KILL, 1, msgpack.packb([1, "Guest", "why", ""])) + frame(peer.HEARTBEAT, 0)],
    "conversation": conversations.SEEDS,
    "versions": [conversations.SCHEMA + b"@@" + conversations.NEWER_TREE],
    "rings": [b"\0" + b"\xfc\x08\0\xfd\x40\0" * 5, b"\1\xfc\xff\0\x03\x40\0\2\0" + bytes(8) + b"\xfd\xff\0"],
}


def fuzz(target):
    corpus = Path(sys.argv[1]).parent / "corpus" / target
    corpus.mkdir(parents=True, exist_ok=True)
    seeds = [corpus / f"seed-{number}" for number in range(len(SEEDS[target]))]
    for file, seed in zip(seeds, SEEDS[target]):
        file.write_bytes(seed)

    def run(*arguments, **environment):
        return subprocess.run([sys.argv[1], *arguments, "-timeout=30", f"-artifact_prefix={corpus}-"],
                              env={**os.environ, "FUZZ_TARGET": target, **environment},
                              capture_output=True, text=True, errors="replace", check=False)

    # A seed that the node no longer answers would leave most of the code unfuzzed, and nobody would notice.
    done = run(*seeds, FUZZ_STRICT="1")
    if done.returncode == 0:
        # A search for leaks after each conversation takes ten times as long as that. The one at the end remains.
        done = run(corpus, "-seed=1", f"-max_total_time={sys.argv[2]}", "-max_len=4096", "-print_funcs=0",
                   f"-detect_leaks={int(target != 'conversation')}")
    print(f"{target}:", *done.stderr.splitlines()[-40 if done.returncode else -2:], sep="\n  ", flush=True)
    return done.returncode == 0


with ThreadPoolExecutor(os.cpu_count()) as pool:
    sys.exit(0 if all(list(pool.map(fuzz, sys.argv[3:] or SEEDS))) else 1)
