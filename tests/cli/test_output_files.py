import errno
import os
import stat
from pathlib import Path

import pytest

from phors_smt.base.errors import InputError
from phors_smt.cli import files
from tests.conftest import WALK

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_everything_as_it_was(monkeypatch, fault, raised):
    def fail(_):
        raise fault

    before = sorted(os.listdir())
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        files.write("walk.phors", "new")
    assert Path("walk.phors").read_text() == WALK and sorted(os.listdir()) == before


def test_links_and_permissions_stay():
    os.chmod("walk.phors", 0o640)
    os.symlink("walk.phors", "link")
    files.write("link", "new")
    assert os.path.islink("link") and Path("walk.phors").read_text() == "new"
    assert stat.S_IMODE(os.stat("walk.phors").st_mode) == 0o640
    files.write("fresh", "")
    assert os.stat("fresh").st_mode == os.stat("infinite.eqs").st_mode


def test_a_pipe_or_descriptor_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        files.require_writable("pipe")
        files.write("pipe", "new")
        assert reader.read() == "new"
    with open("walk.phors", "a") as log:
        files.write(f"/dev/fd/{log.fileno()}", "new")
    assert Path("walk.phors").read_text() == WALK + "new"


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("walk.phors", "is an input"),
        ("link", "is an input"),
        ("absent/out", "directory does not exist"),
        ("absent/", "Is a directory"),
        (".", "Is a directory"),
        ("infinite.eqs/out", "Not a directory"),
        ("x" * 300, "too long"),
        ("", "empty"),
    ],
)
@pytest.mark.parametrize(
    "command", ["bounds --certificate", "export --threshold 1 -o", "translate -o", "convert -o"]
)
def test_a_bad_output_is_refused_before_any_work(cli, monkeypatch, command, output, message):
    os.symlink("walk.phors", "link")
    monkeypatch.setattr("phors_smt.formats.load.decode", pytest.fail)
    ran = cli(command, [output], "walk.phors")
    assert ran.code == 2 and message in ran.err and Path("walk.phors").read_text() == WALK


def test_the_answer_is_shown_even_if_its_certificate_cannot_be_written(cli):
    ran = cli("verify walk.phors --threshold 0.5 --engine numeric --certificate /dev/full")
    assert ran.code == 2 and ran.out.startswith("proved") and "No space left" in ran.err
