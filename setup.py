# SPDX-License-Identifier: MIT
"""What pyproject.toml cannot say: the version, the licence, and how to build the extension."""

import re
from glob import glob
from pathlib import Path

from setuptools import Extension, setup

version = re.findall(r'PACKAGE_VERSION="(.*)"', Path("dkms.conf").read_text())[0]

extension = Extension(
    "kdict._kdict",
    sources=sorted(glob("tools/python/src/*.c") + glob("tools/lib/*.c")),
    depends=glob("tools/python/src/*.h") + glob("tools/lib/*.h") + ["include/uapi/linux/kdict.h"],
    include_dirs=["include/uapi", "tools/lib"],
    define_macros=[("Py_LIMITED_API", "0x030b0000"), ("_GNU_SOURCE", "1"),
                   ("_FILE_OFFSET_BITS", "64"), ("KDICT_VERSION", f'"{version}"')],
    extra_compile_args=["-std=gnu11", "-fvisibility=hidden", "-fno-plt"],
    py_limited_api=True,
)

setup(
    version=version,
    # No way to say these in pyproject.toml suits both Debian 12's setuptools and the latest.
    license="MIT",
    license_files=["LICENSE", "LICENSES/MIT.txt"],
    ext_modules=[extension],
    options={"bdist_wheel": {"py_limited_api": "cp311"}, "build": {"build_base": "build/setup"}},
)
