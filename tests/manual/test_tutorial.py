import os
import shlex
import subprocess
import sysconfig
from urllib.request import ProxyHandler, build_opener

from support.desk import viewing
from support.manual import code_blocks


def test_the_tutorials_commands_print_what_it_shows_and_end_at_an_alert_on_the_desk(tmp_path):
    installing, *steps, serving = code_blocks("tutorial.md", "sh")
    assert installing.endswith("pip install -e .\n")  # `make test` has done just that
    path = os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))
    done = subprocess.run(
        ["sh", "-e", "-c", "".join(steps)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    printed = iter(done.stdout.partition("All is kept in")[2].splitlines())
    for line in "".join(code_blocks("tutorial.md", "text")).splitlines():
        assert line in printed  # which also holds them to their order

    *command, database = shlex.split(serving)
    assert command == ["scpt", "view"]
    with viewing(tmp_path / database) as desk, build_opener(ProxyHandler({})).open(desk.url) as page:
        assert "Rivne NPP" in page.read().decode().partition('id="alarm"')[2]
