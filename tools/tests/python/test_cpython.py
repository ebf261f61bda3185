# SPDX-License-Identifier: MIT
"""CPython's own tests of mappings, on Dict."""

from test import mapping_tests

import kdict


class Basic(mapping_tests.BasicTestMappingProtocol):
    type2test = kdict.Dict


class Full(mapping_tests.TestMappingProtocol):
    type2test = kdict.Dict

    # None leaves a test out.  Basic runs the first part of each of these three.
    test_constructor = None  # Dict's keyword arguments are settings, not items.
    test_setdefault = None  # It changes a value in place, and a Dict hands out copies.
    test_popitem = None  # Two dicts must pop in one order; each table has its own hash function.


class Hash(mapping_tests.TestHashMappingProtocol):
    type2test = kdict.Dict

    test_constructor = test_popitem = None  # As above.
    # Their keys are objects with their own __hash__ and __eq__, which the kernel cannot call.
    test_getitem = test_pop = test_setdefault = test_eq = None
    test_repr = test_repr_deep = None  # A Dict shows its name, not its items, and cannot nest.
