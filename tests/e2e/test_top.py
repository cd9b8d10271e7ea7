"""brinkctl top, in a real terminal."""
import json
import os
import re
import subprocess
import threading

import pytest

from harness import eventually, need, noise, program, reply

pytestmark = pytest.mark.uring


class Terminal:
    def __init__(self, cache, locale):
        self.tmux = ["tmux", "-u", "-f", "/dev/null", "-S", f"{cache.folder.name}/tmux"]
        self.run(
            "new-session", "-d", "-x", "80", "-y", "24",
            f"LC_ALL={locale} {program('brinkctl')} --socket {cache.socket} top; "
            "echo status $?; read end")

    def run(self, *words):
        return subprocess.check_output(self.tmux + list(words), encoding="utf-8",
                                       env={**os.environ, "SHELL": "/bin/sh"})

    def shows(self, *patterns):
        """Waits for a screen with all the patterns, since one may be caught half drawn."""
        def matching():
            screen = self.run("capture-pane", "-p")
            return all(re.search(pattern, screen, re.M) for pattern in patterns) and screen
        return eventually(matching, patterns)


@pytest.fixture
def terminal(cache):
    need("tmux")
    opened = []
    yield lambda locale="C.UTF-8": opened.append(Terminal(cache, locale)) or opened[0]
    opened[0].run("kill-server")


@pytest.fixture
def traffic(origin, cache):
    """Three requests for the hot URL, for each of one with a terminal's control codes."""
    origin["*"] = reply(noise(2048))
    done = threading.Event()

    def run():
        with cache.connect() as client:
            while not done.wait(0.02):
                for path in ["/hot.jpg?size=2"] * 3 + ["/\x9b2J\xe9%s%n"]:
                    client.get(path)

    thread = threading.Thread(target=run)
    thread.start()
    yield lambda: (done.set(), thread.join())
    done.set()
    thread.join()


def test_top_shows_tiers_classes_cores_and_urls(traffic, terminal):
    top = terminal()
    top.shows(r"^RAM +\d+ +100\.0% +[\d.]+ KiB .*[▁-▇]$(.*\n)*HOTTEST URLS.*\n"
              r"site\.test/hot\.jpg\?size=2 +\d+ .*\nsite\.test/\\x9B2J\\xE9%s%n ",
              r"^Brink \S+ on uring", r"^Clients \d+/s, 100\.0% hits", r"^image +\d+ +100\.0%",
              r"^video +0 +-", r"^CORE.*\n0 .*\n1 ", r"^o overview .* q quit")
    top.run("send-keys", "c")
    top.shows(r"^Stored.*\n\nCORE(?!(.*\n)*HOTTEST)")
    top.run("send-keys", "u")
    top.shows(r"^Stored.*\n\nHOTTEST")
    top.run("send-keys", "o", "p")
    top.shows("^Paused")
    top.run("resize-window", "-x", "130", "-y", "40")
    top.shows("byte hits +fetches/s +writes/s")
    top.run("resize-window", "-x", "9", "-y", "3")
    top.shows(r"^Brink 0\.\nClients\nPaused; *$")
    top.run("send-keys", "q")
    top.shows("^status 0")


def test_top_needs_no_unicode_and_outlasts_a_restart(cache, traffic, terminal):
    top = terminal("C")
    assert top.shows(r"^RAM .*#").isascii()
    traffic()
    cache.stop()
    top.shows("^These figures are old: cannot connect")
    cache.start()
    top.shows(r"^Clients 0/s(.*\n)*o overview")


def test_without_a_terminal_it_gives_json(cache, traffic):
    result = cache.control("top", check=False)
    assert result.returncode == 2 and "needs a terminal" in result.stderr

    def busy():
        live = json.loads(cache.control("top", "--json").stdout)
        return len(live["hot"]) == 2 and live["hot"][1]["requests"] > 5 and \
            live["rates"]["hit_ratio"] == 1 and live

    live = eventually(busy)
    rates, (first, second) = live["rates"], live["hot"]
    assert 2 < first["requests"] / second["requests"] < 4.5
    assert first["bytes"] == pytest.approx(2048 * first["requests"])
    assert sum(core["requests"] for core in rates["cores"]) == pytest.approx(rates["requests"])
    assert rates["tiers"]["ram"]["p99_us"] > 0 and rates["tiers"]["disk"]["p99_us"] is None
