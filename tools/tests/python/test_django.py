# SPDX-License-Identifier: MIT
"""Django's own tests of caches and of sessions in a cache, and a few more.

Django's expect a key to outlast a sleep, so this runs in a guest whose clock counts instructions.
"""

import asyncio
import ctypes
import sys

import django
from django.conf import settings
from django.core.cache import cache, caches
from django.core.exceptions import ImproperlyConfigured
from django.db import connection
from django.test import TestCase, override_settings

import kdict
import support

BACKEND = {"BACKEND": "kdict.django.Cache", "LOCATION": "site"}

sys.path.append(f"{sys.prefix}/../django-tests")
settings.configure(
    CACHES={"default": BACKEND}, SECRET_KEY="test", USE_TZ=False, USE_I18N=False,
    ALLOWED_HOSTS=["testserver"],
    INSTALLED_APPS=["cache", "sessions_tests", "django.contrib.sessions"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}})
django.setup()

from cache import models, tests as cache_tests  # noqa: E402
from sessions_tests import tests as session_tests  # noqa: E402

with connection.schema_editor() as editor:
    editor.create_model(models.Poll)

# That clock leaps while the guest waits for the host's files, so read all the code in beforehand.
MCL_CURRENT = 1
assert ctypes.CDLL(None).mlockall(MCL_CURRENT) == 0


@override_settings(CACHES=cache_tests.caches_setting_for_tests(**BACKEND))
class Caches(cache_tests.BaseCacheTests, TestCase):
    # Left out: these count on MAX_ENTRIES, and a table is limited in bytes.
    test_cull = test_zero_cull = None


class Sessions(session_tests.CacheSessionTests):
    pass


class Backend(support.Test):
    def configured(self, **params):
        with override_settings(CACHES={"default": BACKEND | params}):
            return caches["default"]

    def test_defaults_and_options(self):
        cache.set("k", 1)
        stat = kdict.open("site").stat()
        self.assertTrue(stat.reclaimable and stat.mapped)
        self.configured(LOCATION="kept", OPTIONS={"reclaimable": False}).set("k", 1)
        self.assertFalse(kdict.open("kept").stat().evict)
        self.assertRaises(ImproperlyConfigured, self.configured, LOCATION="")

    def test_workers_count_together(self):
        for start, step in (0, 1), (2**63 - 100, 1), (0.5, 1), (0, 0.5):
            cache.set("n", start, support.HOUR)
            support.race(lambda _: [cache.incr("n", step) for _ in range(50)])
            self.assertEqual(cache.get("n"), start + 200 * step)
            self.assertTtl(kdict.open("site"), cache.make_key("n"), support.HOUR)

    def test_coroutines_count_together(self):
        async def count():
            await asyncio.gather(*(cache.aincr("n") for _ in range(5)))

        cache.set("n", 0)
        asyncio.run(count())
        self.assertEqual(cache.get("n"), 5)

    def test_a_value_that_does_not_fit_leaves_no_stale_one(self):
        small = self.configured(LOCATION="small", OPTIONS={"max_bytes": 128 << 10})
        for size in 1 << 20, 17 << 20:
            small.set("k", "old")
            self.assertEqual(small.set_many({"k": bytes(size), "other": 1}), ["k"])
            self.assertIsNone(small.get("k"))

    def test_another_user_s_table(self):
        cache.set("k", 1)
        kdict.open(owner="bob").publish("site")
        self.assertRaises(PermissionError, cache.get, "k")
        self.assertIsNone(self.configured(OPTIONS={"trust": True}).get("k"))
