"""Only the compiled kernels are described here; pyproject.toml has the rest."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGES = ("pisa_protocol", "selectors/pisa_selectors", "variators/pisa_variators")
# No -march and no fused multiply-add: a wheel runs on any CPU of its kind, and exact ties stay exact.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
    "binding": False,
}

kernels = [
    Extension(
        ".".join(source.relative_to(Path(package).parent).with_suffix("").parts),
        [str(source)],
        include_dirs=[str(source.parent)],
        depends=[str(header) for header in source.parent.glob("*.h")],
        extra_compile_args=FLAGS,
    )
    for package in PACKAGES
    for source in sorted(Path(package).rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(kernels, build_dir="build/cython", compiler_directives=DIRECTIVES, quiet=True),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
