"""Resident memory against its formula, while object sizes shift under many connections."""
import argparse
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from .daemon import Brink, brink_on, origin_on, run_main
from .process import Failure

KIB, MIB = 1024, 1024**2
RAM = 256 * MIB
SIZES = [KIB, 8 * KIB, 64 * KIB, 2 * KIB, 300 * KIB, 500, 24 * KIB, 4 * MIB, 4 * KIB, 128 * KIB]
LARGE_CONNECTIONS = 200  # for larger objects; the others then ask for small ones
LARGE = 64 * KIB


@dataclass(frozen=True)
class Look:
    resident: int
    others: int  # the formula's terms but for the buffers
    buffers: int
    buffers_peak: int
    connections: int

    @staticmethod
    def at(brink: Brink) -> "Look":
        stats = brink.ask("stats")
        memory = stats["memory"]
        others = memory["ram_bytes"] + memory["fixed_bytes"] + memory["connections_bytes"]
        return Look(memory["resident_bytes"], others, memory["buffers_bytes"],
                    memory["buffers_peak_bytes"], stats["connections"])

    @property
    def ratio(self) -> float:
        return self.resident / (self.others + self.buffers_peak)

    @property
    def instant_ratio(self) -> float:
        """Allows no time for freed buffers to go back to the kernel."""
        return self.resident / (self.others + self.buffers)


def _descriptors(brink: Brink) -> int:
    """Without the connections that are open on purpose."""
    stats = brink.ask("stats")
    time.sleep(0.5)  # for the end of the connection that asked
    count = len(os.listdir(f"/proc/{brink.child.process.pid}/fd"))
    return int(count - stats["connections"] - stats["origin_connections"])


def _phase(brink: Brink, size: int, seconds: int, connections: int) -> list[Look]:
    """Ten times the RAM in objects of one size, beside a set of small ones that stay popular."""
    main = min(LARGE_CONNECTIONS, connections // 2) if size > LARGE else connections * 9 // 10
    common = [f"--duration={seconds}s", "--timeout=120s"]
    with ThreadPoolExecutor() as pool:
        loads = [pool.submit(brink.load, f"/{size}/a.jpg", seconds + 120, f"--connections={main}",
                             f"--objects={10 * RAM // size}", *common),
                 pool.submit(brink.load, "/700/a.html", seconds + 120, "--objects=20000",
                             f"--connections={connections - main}", *common)]
        looks = []
        while not all(load.done() for load in loads):
            looks.append(Look.at(brink))
            time.sleep(0.5)
    print(f"| {size:,} | {sum(load.result()['responses'] for load in loads):,} "
          f"| {max(look.connections for look in looks):,} "
          f"| {max(look.buffers_peak for look in looks) / MIB:.0f} "
          f"| {max(look.resident for look in looks) / MIB:.0f} "
          f"| {max(look.ratio for look in looks):.3f} "
          f"| {max(look.instant_ratio for look in looks):.3f} |", flush=True)
    return looks


def _soak(options: argparse.Namespace, build: Path) -> bool:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if most < 1.5 * options.connections:
        raise Failure(f"only {most} files may be open; raise 'ulimit -n' or lower --connections")
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    cpus = sorted(os.sched_getaffinity(0))
    with origin_on(build, cpus[0]) as origin, brink_on(
            build, ",".join(map(str, cpus)), cpus[-1], origin,
            lambda folder: ["--workers=2", f"--ram={RAM}", f"--disk={folder}/disk",
                            "--disk-size=2GiB",
                            "--disk-admission=nhit:2", "--origin-timeout=120s"]) as brink:
        before = _descriptors(brink)
        print("| object bytes | responses | connections | peak buffers, MiB | peak resident, MiB "
              "| worst resident / formula | with the buffers of the instant |\n"
              + "| ---: " * 7 + "|")
        seconds = max(options.minutes * 60 // len(SIZES), 1)
        looks = [look for size in SIZES
                 for look in _phase(brink, size, seconds, options.connections)]
        time.sleep(6)  # closed connections linger
        leaked, stats = _descriptors(brink) - before, brink.ask("stats")
    ratios = sorted(look.ratio for look in looks)
    print(f"\nResident memory / formula: median {median(ratios):.3f}, most {ratios[-1]:.3f}."
          f" Descriptors leaked: {leaked}. Requests shed: {stats['shed']}."
          f" From the origin: {stats['origin_bytes'] / RAM:.0f} times the RAM.")
    return ratios[-1] <= 1.1 and not leaked


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=20, help="default: %(default)s")
    parser.add_argument("--connections", type=int, default=10000, help="default: %(default)s")
    return run_main(parser, _soak)
