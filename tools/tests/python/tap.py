# SPDX-License-Identifier: MIT
"""Runs the named unittest tests, and prints TAP.  A skipped test fails.

$TEST_CASE, a glob, picks tests by the name of the method, or of the class and the method.
"""

import os
import sys
import unittest


class Result(unittest.TestResult):
    def problems(self):
        return self.errors + self.failures + self.skipped + self.expectedFailures

    def startTest(self, test):
        super().startTest(test)
        self.known = len(self.problems())

    def stopTest(self, test):
        super().stopTest(test)
        verdict = "ok" if len(self.problems()) == self.known else "not ok"
        print(verdict, self.testsRun, "-", test.id(), flush=True)


def main():
    if case := os.environ.get("TEST_CASE"):
        unittest.defaultTestLoader.testNamePatterns = [f"*.{case}"]
    suite = unittest.defaultTestLoader.loadTestsFromNames(sys.argv[1:])
    print(f"1..{suite.countTestCases()}", flush=True)
    result = suite.run(Result())
    for test, text in result.problems():
        print("#", f"{test}\n{text}".replace("\n", "\n# "))
    sys.exit(bool(result.problems()))


if __name__ == "__main__":
    main()
