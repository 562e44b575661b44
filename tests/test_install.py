"""The installed module and the package, used from outside the checkout with nothing of `./dev run`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import softphy
from helpers import ROOT, execute

BUILD = Path(softphy.softphy_python.__file__).parents[3]
VALGRIND = ["valgrind", "--quiet", "--error-exitcode=1", "--leak-check=full", "--errors-for-leak-kinds=definite"]
BARE = {"PATH": "/usr/bin:/bin"}

pytestmark = pytest.mark.skipif(not (BUILD / "cmake_install.cmake").exists(), reason="not run from a build")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    return tmp_path_factory.mktemp("prefix")


@pytest.fixture(scope="module")
def environment(prefix):
    """That of a user who has added the lines which the installer prints."""
    printed = execute(["cmake", "--install", BUILD, "--prefix", prefix], env=BARE).splitlines()
    script = "\n".join([*(line for line in printed if line.startswith("export ")), "env"])
    variables = dict(line.split("=", 1) for line in execute(["sh", "-c", script], env=BARE).splitlines())
    assert "LD_LIBRARY_PATH" not in variables
    return variables | {"HOME": str(prefix)}


def run_the_main_job(prefix, environment, directory):
    examples = prefix / "share/gnuradio/examples/softphy"
    execute(["grcc", "-o", directory, examples / "link_802154.grc"], env=environment)
    assert "all right" in execute([sys.executable, "link_802154.py"], env=environment, cwd=directory)
    assert softphy.__version__ in execute(["softphy", "--version"], env=environment)
    finder = "from softphy import _jobs; print(*_jobs.command())"
    off_the_path = environment | BARE
    assert execute([sys.executable, "-c", finder], env=off_the_path).strip() == str(prefix / "bin/softphy")
    maps = "from gnuradio import softphy; print(open('/proc/self/maps').read())"
    assert str(BUILD) not in execute([sys.executable, "-c", maps], env=environment)


def test_another_prefix_works_with_the_printed_lines(prefix, environment, tmp_path):
    run_the_main_job(prefix, environment, tmp_path)


def test_the_default_prefix_needs_no_lines(tmp_path):
    bare = {"PATH": "/usr/local/bin:/usr/bin:/bin", "DESTDIR": str(tmp_path)}
    assert "export" not in execute(["cmake", "--install", BUILD, "--prefix", "/usr/local"], env=bare)
    (package,) = tmp_path.rglob("softphy_python.so")
    assert f"/{package.parents[2].relative_to(tmp_path)}" in execute([sys.executable, "-m", "site"], env=BARE)


def test_the_package_has_a_working_module_on_pythons_own_path(tmp_path):
    execute(["cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path], cwd=tmp_path)
    (package,) = tmp_path.glob("*.deb")
    assert "libgnuradio-runtime" in execute(["dpkg-deb", "--field", package, "Depends"])
    execute(["dpkg-deb", "--extract", package, tmp_path / "root"])
    usr = tmp_path / "root/usr"
    environment = {
        "HOME": str(tmp_path),
        "PATH": f"{usr}/bin:{BARE['PATH']}",
        "PYTHONPATH": f"{usr}/lib/python3/dist-packages",
        "GRC_BLOCKS_PATH": f"{usr}/share/gnuradio/grc/blocks",
    }
    run_the_main_job(usr, environment, tmp_path)
    folders = dict(line.split(":", 1) for line in execute(["tshark", "-G", "folders"]).splitlines())
    extcap = tmp_path / "root" / folders.get("Global Extcap path", folders.get("Extcap path")).strip(" \t/") / "softphy"
    assert "{call=--channel}" in execute(
        [extcap, "--extcap-config", "--extcap-interface", "softphy-uhd-80211"], env=BARE
    )


def build(source, directory, environment, *settings):
    execute(["cmake", "-S", source, "-B", directory, "-GNinja", *settings], env=environment)
    execute(["cmake", "--build", directory], env=environment)


def test_a_c_program_finds_us_with_pkg_config_and_is_clean_under_valgrind(environment, tmp_path):
    build(ROOT / "rust/softphy-conformance/client", tmp_path, environment, "-DINSTALLED=ON")
    assert "gnuradio" not in execute(["ldd", tmp_path / "softphy-client"])
    execute([*VALGRIND, tmp_path / "softphy-client"], env=BARE)


def test_another_module_finds_us_with_find_package_and_its_flowgraph_is_clean_under_valgrind(environment, tmp_path):
    build(ROOT / "tests/consumer", tmp_path, environment)
    command = [*VALGRIND, f"--suppressions={ROOT}/tests/consumer/gnuradio.supp", tmp_path / "consumer"]
    assert f"softphy {softphy.__version__} received 1" in execute(command, env=environment)


def doctor(environment, **changes):
    """The exit status of `./dev doctor`, and what it does not call ok."""
    tools = {name: os.environ[name] for name in ("HOME", "PATH", "RUSTUP_HOME", "CARGO_HOME") if name in os.environ}
    done = subprocess.run([ROOT / "dev", "doctor"], env=environment | tools | changes, capture_output=True, text=True)
    return done.returncode, "\n".join(line for line in done.stdout.splitlines() if not line.startswith("ok"))


def fake(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


def test_the_doctor_passes_a_sound_installation(environment):
    assert doctor(environment)[0] == 0


def test_the_doctor_finds_an_old_rust_and_the_wrong_python(environment, tmp_path):
    fake(tmp_path / "rustc", "echo rustc 1.63.0")
    fake(tmp_path / "python3", "exit 1")
    status, findings = doctor(environment, PATH=f"{tmp_path}:{os.environ['PATH']}")
    assert status == 1 and "rustc is 1.63.0" in findings and f"{tmp_path}/python3, has no GNU Radio" in findings


def test_the_doctor_names_the_missing_radio_drivers(environment, tmp_path):
    (tmp_path / "libHackRFSupport.so").touch()
    status, findings = doctor(environment, SOAPY_SDR_ROOT=str(tmp_path), SOAPY_SDR_PLUGIN_PATH=str(tmp_path))
    assert status == 0 and "soapysdr-module-uhd" in findings and "SoapyPlutoSDR" in findings
    assert "hackrf" not in findings


def test_the_doctor_finds_a_mismatched_pybind11(prefix, environment, tmp_path):
    copy = shutil.copytree(prefix, tmp_path / "copy", symlinks=True)
    (library,) = copy.rglob("softphy_python.so")
    library.write_bytes(library.read_bytes().replace(b"_libstdcpp_cxxabi1", b"_libstdcpp_cxxabi0"))
    status, findings = doctor(environment, PYTHONPATH=str(library.parents[2]))
    assert status == 1 and "cxxabi0" in findings and "does not load" in findings
    importing = [sys.executable, "-c", "from gnuradio import softphy"]
    assert (
        b"another pybind11" in subprocess.run(importing, cwd=library.parents[2], env=BARE, capture_output=True).stderr
    )


def test_the_doctor_gives_the_missing_block_path(prefix, environment):
    if any(Path(top, "share/gnuradio/grc/blocks/softphy_link.block.yml").exists() for top in ("/usr", "/usr/local")):
        pytest.skip("GRC finds an installation of this computer's")
    status, findings = doctor(environment, GRC_BLOCKS_PATH="")
    assert status == 1 and f"export GRC_BLOCKS_PATH={prefix}/share/gnuradio/grc/blocks" in findings
