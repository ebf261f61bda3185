# SPDX-License-Identifier: MIT
"""Flask-Limiter under gunicorn with four workers, at 100 requests an hour."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import kdict
from support import FULL, PATIENCE, Test, seeded, until

REQUESTS = 1000 if FULL else 250
CLIENTS = 32


class Gunicorn(Test):
    @classmethod
    def setUpClass(cls):
        cls.workers = kdict.open("workers", create=True)
        cls.admitted = kdict.open("admitted", create=True)
        cls.path = f"{cls.enterClassContext(tempfile.TemporaryDirectory())}/socket"
        # Without --preload, an emulated worker would import Flask for seconds after every kill.
        cls.server = subprocess.Popen([
            sys.executable, "-B", "-m", "gunicorn", "--workers=4", "--preload",
            "--log-level=critical", f"--timeout={PATIENCE}", f"--bind=unix:{cls.path}",
            "limited:app"])
        until(lambda: cls.server.poll() is not None or len(cls.worker_pids()) == 4)

    @classmethod
    def tearDownClass(cls):
        cls.server.terminate()
        cls.server.wait()
        Test.tearDown(cls)

    def tearDown(self):
        for name in "limits", "workers", "admitted":
            kdict.open(name).clear()

    @classmethod
    def worker_pids(cls):
        pid = cls.server.pid
        return sorted(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))

    def request(self):
        """The status, or b"" if the worker died.  A hang is a TimeoutError."""
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(self.path)
            client.settimeout(PATIENCE)
            try:
                client.sendall(b"GET / HTTP/1.0\r\n\r\n")
                return client.makefile("rb").read()[9:12]
            except ConnectionError:
                return b""

    def statuses(self, request):
        with ThreadPoolExecutor(CLIENTS) as pool:
            statuses = Counter(pool.map(request, range(REQUESTS)))
        print(f"# {dict(statuses)} from {len(self.workers)} workers")
        return statuses

    def test_exactly_the_limit_is_admitted(self):
        self.assertEqual(self.statuses(lambda _: self.request()),
                         {b"200": 100, b"429": REQUESTS - 100})
        self.assertGreater(len(self.workers), 1)

    def test_killed_workers_neither_raise_the_limit_nor_hang_it(self):
        def request(number):
            if number in kills and (pids := self.worker_pids()):
                try:
                    os.kill(pids[kills[number] % len(pids)], signal.SIGKILL)
                except ProcessLookupError:
                    pass
            return self.request()

        rng = seeded()
        # Half of them come while requests are still being admitted.
        moments = rng.sample(range(CLIENTS, 100), REQUESTS // 50)
        moments += rng.sample(range(100, REQUESTS), REQUESTS // 50)
        kills = {moment: rng.randrange(4) for moment in moments}

        statuses = self.statuses(request)
        self.assertLessEqual(set(statuses), {b"200", b"429", b""})
        # A request that dies with its worker may have been counted.
        self.assertTrue(100 - len(kills) <= statuses[b"200"] <= int(self.admitted["n"]) <= 100)
        self.assertEqual(self.request(), b"429")
        self.assertGreater(len(self.workers), 4)
