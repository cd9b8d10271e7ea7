"""Memory stays within its formula, and running out sheds load."""
import pytest

from harness import MIB, eventually, noise, reply
from harness.load import SyntheticOrigin, load

pytestmark = pytest.mark.unsanitized


def formula(memory):
    return sum(memory[f"{term}_bytes"] for term in ("ram", "fixed", "connections", "buffers"))


@pytest.mark.uring  # DPDK's pool of frames comes on top
def test_sizes_shift_from_small_to_large_within_the_budget(brink):
    with SyntheticOrigin() as origin:
        cache = brink("--origin", origin.url, "--ram", "96MiB", "--ram-eviction", "sieve")

        def ask(size, objects, rounds=1):
            load("run", f"{cache.url}/{size}/a", "--objects", objects, "--requests",
                 objects * rounds)
        ask(300, 100000)
        # A random seventh of them become popular, and so pin nearly every page of the allocator.
        load("run", f"{cache.url}/300/a", "--objects", 100000, "--requests", 115000)
        for size, objects in ("5KiB", 30000), ("40KiB", 5000), ("2MiB", 150):
            ask(size, objects)
            eventually(lambda: (memory := cache.stats()["memory"])["resident_bytes"] <
                       1.1 * formula(memory))
        # The last responses and evicted objects are freed a moment after the load ends.
        eventually(lambda: cache.stats()["memory"]["buffers_bytes"] < 16 * MIB)
        stats = cache.stats()
    assert stats["ram_bytes"] > 48 * MIB and stats["memory"]["buffers_bytes"] < 16 * MIB
    assert cache.memory("VmHWM") < 1.5 * formula(stats["memory"])


def test_the_peak_of_the_buffers_outlasts_them_briefly(origin, brink):
    cache = brink("--workers", 2)
    origin["/big"] = reply(noise(16 * MIB), {"Cache-Control": "no-store"})

    def peak_after_a_crowd():
        crowd = [cache.connect(receive_buffer=4096).send("/big") for _ in range(60)]
        eventually(lambda: cache.stats()["memory"]["buffers_bytes"] > 40 * MIB)
        for client in crowd:
            client.close()
        return eventually(lambda: (memory := cache.stats()["memory"])["buffers_bytes"] < 30 * MIB
                          and memory)["buffers_peak_bytes"]

    assert any(peak_after_a_crowd() > 30 * MIB for _ in range(3))  # a stalled test looks too late
    eventually(lambda: cache.stats()["memory"]["buffers_peak_bytes"] < 16 * MIB)


def test_slow_clients_cannot_take_more_than_the_buffers(origin, brink):
    cache = brink("--buffer-memory", "48MiB", "--workers", 1)
    origin["/hot"], origin["/cold"] = reply("hot"), reply("cold")
    origin["/big"] = reply(noise(16 * MIB), {"Cache-Control": "no-store"})
    cache.get("/hot")
    before = cache.memory("RssAnon")
    crowd = [cache.connect(receive_buffer=4096).send("/big") for _ in range(150)]
    eventually(lambda: cache.get("/big", method="HEAD").status == 503)
    assert cache.get("/hot").hit and cache.stats()["shed"] > 0 and "shedding load" in cache.log
    assert cache.memory("RssAnon") - before < 80 * MIB
    for client in crowd:
        client.close()
    eventually(lambda: cache.get("/cold").body == b"cold")
