"""Someone who types the manual's blocks into a shell, in a folder of their own.

bash runs each block as it is printed. Its function `daycast` hands the arguments and the environment to the `Reader`,
which runs the command in a forked process. Servers and workers are left running until the reader is closed.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import httpx

from tests.manual.commands import run_daycast, run_python
from tests.operations.processes import free_port
from tests.scheduler.helpers import eventually

KEY = "tutorial-key"
_ADDRESS = "localhost:8000"
_SHELL = """
set -eo pipefail
daycast() {{
    printf '%s\\0' "$@" >{scratch}/arguments
    env -0 >{scratch}/environment
    echo >&{asking}
    read -r status <&{answered}
    cat {scratch}/out
    cat {scratch}/err >&2
    return "$status"
}}
curl() {{ command curl --silent --show-error --fail-with-body "$@"; }}
{passed_over}
{code}
env -0 >{scratch}/environment
"""


class Reader:
    """`fred` is a stand-in on loopback. It is also the proxy for every other host, so no request leaves the machine.

    The programs in `passed_over` do nothing.
    """

    def __init__(self, folder, fred, passed_over):
        self.folder, self.port, self._passed_over = folder, free_port(), passed_over
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=120, trust_env=False)
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("DAYCAST_", "FRED_")) and not name.lower().endswith("_proxy")
        }
        self.environment |= dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), fred.url) | {
            "no_proxy": "127.0.0.1",
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "DAYCAST_FRED_URL": fred.environ["DAYCAST_FRED_URL"],
        }
        self._temporary, self._running = tempfile.TemporaryDirectory(), {}
        self._scratch = Path(self._temporary.name)
        self._forks = multiprocessing.get_context("forkserver")
        self._forks.set_forkserver_preload(["tests.manual.preloaded"])

    def close(self):
        for command in list(self._running):
            self._stop(command)
        self.client.close()
        self._temporary.cleanup()

    def here(self, code):
        """Code with this reader's server in place of the manual's. If it asks one, and none runs, one is started."""
        if _ADDRESS in code and "serve" not in self._running and "daycast serve" not in code:
            self._keep_running(["serve", "--no-scheduler"], self.environment | {"DAYCAST_API_KEYS": KEY})
        return code.replace(_ADDRESS, f"127.0.0.1:{self.port}")

    def shell(self, code):
        """What a block prints, on both streams. The variables that it exports hold for later blocks."""
        code, (asked, asking), (answered, answering) = self.here(code), os.pipe(), os.pipe()
        idle = "\n".join(f"{program}() {{ :; }}" for program in self._passed_over)
        script = _SHELL.format(scratch=self._scratch, asking=asking, answered=answered, passed_over=idle, code=code)
        with (printed := self._scratch / "printed").open("w") as file:
            bash = subprocess.Popen(
                ["bash", "-c", script],
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                pass_fds=(asking, answered),
            )
        os.close(asking)
        os.close(answered)
        with bash, open(asked) as requests, open(answering, "w") as answers:
            for _ in requests:
                print(self._daycast(self._words("arguments"), self._exported()), file=answers, flush=True)
        assert bash.returncode == 0, f"{code}\n{printed.read_text()}"
        self.environment = self._exported()
        return printed.read_text()

    def python(self, code):
        """What a script prints."""
        status = self._finished(run_python, self.here(code), self.environment)
        assert status == 0, (self._scratch / "err").read_text()
        return (self._scratch / "out").read_text()

    def server_log(self):
        return (self._scratch / "serve.err").read_text()

    def _words(self, name):
        return (self._scratch / name).read_text().split("\0")[:-1]

    def _exported(self):
        return dict(word.split("=", 1) for word in self._words("environment"))

    def _daycast(self, arguments, environment):
        if arguments[0] not in ("serve", "demo", "worker"):
            return self._finished(run_daycast, arguments, environment)
        self._keep_running(arguments, environment)
        for stream in ("out", "err"):
            (self._scratch / stream).write_text("")
        return 0

    def _started(self, target, what, environment, prefix=""):
        output = [self._scratch / f"{prefix}{stream}" for stream in ("out", "err")]
        process = self._forks.Process(target=target, args=(what, self.folder, environment, output))
        process.start()
        return process

    def _finished(self, target, what, environment):
        (process := self._started(target, what, environment)).join()
        return process.exitcode

    def _keep_running(self, arguments, environment):
        """Start a server or a worker in place of the last one, and wait until it is at work."""
        command = "worker" if arguments[0] == "worker" else "serve"
        self._stop(command)
        if command == "serve":
            arguments = [*arguments, "--host", "127.0.0.1", "--port", str(self.port)]
        process = self._running[command] = self._started(run_daycast, arguments, environment, f"{command}.")

        def at_work():
            assert process.is_alive(), (self._scratch / f"{command}.err").read_text()
            if "serve" not in self._running:
                return True
            with suppress(httpx.TransportError):
                ready = self.client.get("/readyz")
                return ready.is_success and (command == "serve" or ready.json()["status"] != "degraded")

        eventually(at_work, 600)

    def _stop(self, command):
        if process := self._running.pop(command, None):
            process.terminate()
            process.join(60)
            process.kill()
