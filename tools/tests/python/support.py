# SPDX-License-Identifier: MIT
"""What the tests share."""

import os
import pickle
import pwd
import random
import signal
import subprocess
import time
import traceback
import unittest

import kdict

FULL = os.environ.get("PYTHON_FULL") == "1"
HOUR = 3600

# Only for telling a hang from a busy host.
PATIENCE = 600


class Test(unittest.TestCase):
    def tearDown(self):
        for table in kdict.tables():
            kdict.drop(table.name)

    def assertTtl(self, table, key, ttl):
        self.assertTrue(ttl - PATIENCE < table.peek(key).ttl <= ttl, table.peek(key))


def seeded():
    seed = int(os.environ.get("SEED", 1))
    print(f"# seed {seed}", flush=True)
    return random.Random(seed)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def until_waiting(count=1):
    until(lambda: kdict.info().user_waiters >= count)


def command(*arguments):
    return subprocess.run(["kdict", *arguments], check=True, stdout=subprocess.PIPE).stdout


def become(user):
    account = pwd.getpwnam(user)
    os.initgroups(user, account.pw_gid)
    os.setgid(account.pw_gid)
    os.setuid(account.pw_uid)


class Child:
    """Calls a function in a forked process."""

    def __init__(self, function, *arguments, user=None):
        self.pipe, write_end = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            try:
                signal.alarm(PATIENCE)
                if user:
                    become(user)
                outcome = function(*arguments), None
            except BaseException as error:
                error.add_note(traceback.format_exc())
                outcome = None, error
            try:
                os.write(write_end, pickle.dumps(outcome))
            finally:
                os._exit(0)
        os.close(write_end)

    def result(self):
        """What the function returned or raised."""
        with open(self.pipe, "rb") as pipe:
            value, error = pickle.load(pipe)
        os.waitpid(self.pid, 0)
        if error:
            raise error
        return value

    def kill(self):
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        os.close(self.pipe)


def race(function, count=4):
    """The results of function(0), function(1)... in processes that start together."""
    gate = kdict.open()
    children = [Child(lambda number: gate.wait("go") and function(number), number)
                for number in range(count)]
    until_waiting(count)
    gate["go"] = b""
    return [child.result() for child in children]
