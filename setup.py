"""Builds the Python module, and the libraries that it needs, with CMake."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class BuildWithCmake(build_ext):  # type: ignore[misc]
    """CMAKE_ARGS go to CMake. KALMARK_BUILD names a build folder to use again."""

    def build_extension(self, extension: Extension) -> None:
        build = Path(os.environ.get("KALMARK_BUILD", self.build_temp)).resolve()
        package = Path(self.get_ext_fullpath(extension.name)).resolve().parent
        options = ["-DKALMARK_PYTHON=ON", f"-DPython_EXECUTABLE={sys.executable}",
                   *shlex.split(os.environ.get("CMAKE_ARGS", ""))]
        if not (build / "CMakeCache.txt").exists():
            options += ["-GNinja", "-DKALMARK_PROGRAM=OFF"]
        try:
            subprocess.run(["cmake", "-S", str(ROOT), "-B", str(build), *options], check=True)
        except (OSError, subprocess.CalledProcessError):
            sys.exit("CMake could not set up the build. In a checkout of Kalmark, "
                     "`scripts/setup python` installs what it needs.")
        subprocess.run(["cmake", "--build", str(build), "--target", "kalmark_python"], check=True)
        subprocess.run(["cmake", "--install", str(build), "--component", "wheel", "--strip",
                        "--prefix", str(package)], check=True)


setup(
    version=re.findall(r"kalmark VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("kalmark._core", sources=[])],
    cmdclass={"build_ext": BuildWithCmake},
    options={"build": {"build_base": "build/wheel"}},
)
