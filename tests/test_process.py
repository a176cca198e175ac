"""Behaviour that shows only in a process of its own: Ctrl-C, progress bars and installs."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
from cases import ROOT

SETUP = """
import sys, numpy as np, qifbook as qb
pop, sine = qb.Population(qb.Lorentzian(-2.5, 1), 10.5), qb.Sine(3, np.pi)
def run(T): {call}
run(0.1)  # compile
print("ready", flush=True)
try:
    run(1e6)
except KeyboardInterrupt:
    print("stopped", flush=True)
"""
LONG_RUNS = {
    "rates": "qb.simulate_rates(pop, (0, 100 * T), current=sine, sample_dt=T)",
    "network": "qb.simulate_network(pop, (0, T), sample_dt=T, record=0)",
    "threads": "qb.simulate_network(pop, (0, T), sample_dt=T, record=0, n=5e5, threads=2)",
    "euler": "qb.simulate_network(pop, (0, T), sample_dt=T, record=0, method='euler')",
    "density": "qb.simulate_density(pop, (0, T), current=sine, sample_dt=T)",
    "lyapunov": "qb.lyapunov(pop, sine, duration=100 * T)",
    "eigenvalues": "qb.steady_states(qb.Population(pop.eta, qb.Connection(-5, delay=min(T, 800))))"
    "[0].stable",
    "map": "qb.chaos_map(pop, sine, eta=[-3] * int(2 + T / 99), J=[9] * 50, duration=min(T, 1e3))",
    "sweep": "qb.sweep(lambda k: qb.lyapunov(pop, sine, duration=100 * T), workers=2, k=range(4))",
}


def start(name, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", SETUP.format(call=LONG_RUNS[name])],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    )


def interrupt(process, after):
    """Return what the process wrote. The time-out catches a hang; `make bench` times the stop."""
    try:
        assert process.stdout.readline() == "ready\n", process.stderr.read()
        time.sleep(after)
        process.send_signal(signal.SIGINT)
        return process.communicate(timeout=30)
    finally:
        process.kill()


posix = pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")


@posix
@pytest.mark.parametrize("name", LONG_RUNS)
def test_ctrl_c_stops_a_run_of_many_minutes(name):
    assert interrupt(start(name), after=0.7)[0] == "stopped\n"


@posix
def test_slow_work_shows_a_bar():
    errors = interrupt(start("network", QIFBOOK_PROGRESS="1"), after=4)[1]
    assert re.search(r"network +\d+%", errors)


SLOW_WORK = """
import time, qifbook._runtime as runtime
runtime._PATIENCE = 0
with runtime.progress(4, "work") as report:
    for done in range(4):
        time.sleep(0.25)
        report(done)
"""


@posix
@pytest.mark.parametrize(
    "is_terminal, setting, shown", [(True, "", True), (True, "0", False), (False, "", False)]
)
def test_a_bar_shows_in_a_terminal_unless_switched_off_and_not_in_a_log(
    is_terminal, setting, shown
):
    import termios

    ours, theirs = os.openpty() if is_terminal else os.pipe()
    if is_terminal:
        termios.tcsetwinsize(theirs, (24, 80))
    environment = os.environ | {"QIFBOOK_PROGRESS": setting}
    subprocess.run([sys.executable, "-c", SLOW_WORK], stderr=theirs, env=environment, check=True)
    os.write(theirs, b"END")
    written = b""
    while not written.endswith(b"END"):
        written += os.read(ours, 4096)
    os.close(ours), os.close(theirs)
    if shown:
        assert re.search(rb"work +\d+%.*\r +\rEND$", written)  # and it is wiped at the end
    else:
        assert written == b"END"


def test_a_bar_shows_in_a_notebook_and_leaves_nothing_to_see(monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.delenv("QIFBOOK_PROGRESS", raising=False)
    frames = []

    class Watcher(NotebookClient):
        def process_message(self, msg, *rest):
            frames.append(msg["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(msg, *rest)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SLOW_WORK)])
    Watcher(notebook).execute()
    assert any(re.search(r"work +\d+%", frame) for frame in frames)
    assert not any(output.get("data") or output.get("text") for output in notebook.cells[0].outputs)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readmes_example_runs_from_an_install_with_no_writable_cache(source, tmp_path):
    pip, site = [sys.executable, "-m", "pip", "--quiet"], tmp_path / "site"
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    if source == "wheel":
        copy = tmp_path / "copy"
        shutil.copytree(ROOT / "qifbook", copy / "qifbook", ignore=shutil.ignore_patterns("__pyc*"))
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, copy)
        subprocess.run([*pip, "wheel", *offline, "-w", tmp_path, copy], check=True)
        (target,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        target = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    subprocess.run(
        [*pip, "install", *offline, "--no-compile", "--target", site, target], check=True
    )

    # A file where each cache folder would go stops even a superuser from writing there.
    caches = [path.with_name("__pycache__") for path in site.rglob("__init__.py")]
    for blocked in (*caches, tmp_path / "home"):
        blocked.touch()
    home = {name: str(tmp_path / "home") for name in ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")}
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    checks = """
assert "site" in __import__("pathlib").Path(qb.__file__).parts
assert qb.rms_difference(net, rates) < 0.008
assert qb.measured_connectome().weights.shape == (80, 80)
assert "<script" in qb.explore("neuron")._repr_mimebundle_()["text/html"]
"""
    environment = os.environ | home | {"PYTHONPATH": str(site), "MPLBACKEND": "agg"}
    result = subprocess.run(
        [sys.executable, "-c", example + checks], cwd=tmp_path, env=environment, capture_output=True
    )
    assert result.returncode == 0, result.stderr.decode()
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_change_in_another_file_reaches_compiled_code(tmp_path):
    package = tmp_path / "qifbook"
    shutil.copytree(ROOT / "qifbook", package, ignore=shutil.ignore_patterns("__pycache__"))
    program = """
import qifbook as qb
noisy = qb.Population(-1.0, noise=1)
run = qb.simulate_network(noisy, (0, 0.1), n=9, initial=(0, -1), method="euler")
print(run.voltages.std())
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": ""}

    def spread():
        command = [sys.executable, "-c", program]
        return float(subprocess.check_output(command, cwd=tmp_path, env=environment))

    assert spread() > 0.1
    compiled = set(package.rglob("*.nbc"))
    noise = package / "model/wiring/deviates.py"
    noise.write_text(noise.read_text("utf-8").replace("return table[", "return 0.0  # "), "utf-8")
    assert spread() < 1e-12
    assert compiled and not compiled & set(package.rglob("*.nbc"))
