"""Builds the Python module, and the libraries that it needs, with CMake."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent


class BuildWithCmake(build_ext):  # type: ignore[misc]
    """CMAKE_ARGS go to CMake. KALMARK_BUILD names a build folder to use again, as it is set up."""

    def build_extension(self, extension: Extension) -> None:
        # An editable install stays on this machine, and is built again after each edit of the C++.
        usual_build = ROOT / "build/editable" if self.editable_mode else self.build_temp
        build = Path(os.environ.get("KALMARK_BUILD", usual_build)).resolve()
        package = Path(self.get_ext_fullpath(extension.name)).resolve().parent
        options = ["-DKALMARK_PYTHON=ON", f"-DPython_EXECUTABLE={sys.executable}"]
        if "KALMARK_BUILD" not in os.environ or not (build / "CMakeCache.txt").exists():
            # A wheel's tag promises every processor of its family.
            portable = "OFF" if self.editable_mode else "ON"
            options += ["-GNinja", "-DKALMARK_PROGRAM=OFF", f"-DKALMARK_PORTABLE={portable}"]
        options += shlex.split(os.environ.get("CMAKE_ARGS", ""))
        try:
            subprocess.run(["cmake", "-S", str(ROOT), "-B", str(build), *options], check=True)
        except (OSError, subprocess.CalledProcessError):
            sys.exit("CMake could not set up the build. In a checkout of Kalmark, "
                     "`scripts/setup python` installs what it needs.")
        subprocess.run(["cmake", "--build", str(build), "--target", "kalmark_python"], check=True)
        shutil.rmtree(package / "lib", ignore_errors=True)
        subprocess.run(["cmake", "--install", str(build), "--component", "wheel", "--strip",
                        "--prefix", str(package)], check=True)

    def copy_extensions_to_source(self) -> None:
        """The module finds its libraries in lib/ beside it, so they go with it."""
        super().copy_extensions_to_source()
        libraries = ROOT / "python/kalmark/lib"
        shutil.rmtree(libraries, ignore_errors=True)
        shutil.copytree(Path(self.build_lib, "kalmark/lib"), libraries)


setup(
    version=re.findall(r"kalmark VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0],
    ext_modules=[Extension("kalmark._core", sources=[])],
    cmdclass={"build_ext": BuildWithCmake},
    options={"build": {"build_base": "build/wheel"}},
)
