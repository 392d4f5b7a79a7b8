"""A result reaches what its path stands for: the end of a link, a pipe, or an open descriptor."""

import os
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from adaknock.files.output import atomic

pytestmark = pytest.mark.skipif(os.name != "posix", reason="these links, pipes and permissions are POSIX's")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, content=b"new"):
    with atomic(path) as file:
        file.write(content)


def interrupt(path):
    with suppress(KeyboardInterrupt), atomic(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt


@pytest.mark.parametrize("dangling", [False, True])
def test_a_chain_of_links_stays_and_its_target_is_replaced_whole(dangling):
    os.mkdir("runs")
    os.symlink("runs/latest", "out")
    os.symlink("seventh", "runs/latest")
    if not dangling:
        write("runs/seventh", b"earlier")
        interrupt("out")
        assert Path("runs/seventh").read_text() == "earlier"
    write("out")
    assert os.path.islink("out") and os.path.islink("runs/latest")
    assert Path("runs/seventh").read_text() == "new" and sorted(os.listdir("runs")) == ["latest", "seventh"]


def test_a_loop_of_links_and_a_folder_are_refused():
    os.symlink("loop", "loop")
    os.mkdir("folder")
    for path in ("loop", "folder"):
        with pytest.raises(OSError, match=f"cannot write {path}"):
            write(path)


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_permissions_stay(mode):
    write("out", b"earlier")
    os.chmod("out", mode)
    write("out")
    assert stat.S_IMODE(os.stat("out").st_mode) == mode


@pytest.mark.parametrize("content", [b"short", b"longer than before"])
def test_every_name_of_a_hard_linked_file_gets_the_result(content):
    write("out", b"earlier")
    os.link("out", "other")
    interrupt("out")
    assert Path("other").read_text() == "earlier"
    write("out", content)
    assert Path("other").read_bytes() == content and sorted(os.listdir()) == ["other", "out"]


def test_a_named_pipe_stays():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write("pipe")
        assert reader.read() == "new" and Path("pipe").is_fifo()


@pytest.mark.parametrize("mode", ["wb", "ab"])
def test_a_descriptor_is_written_where_it_stands(mode):
    with open("log", mode, buffering=0) as log:
        log.write(b"before ")
        write(f"/dev/fd/{log.fileno()}")
        log.write(b" after")
    assert Path("log").read_text() == "before new after"


def test_a_link_to_redirected_standard_output_appends():
    os.symlink("/dev/stdout", "out")
    write("log", b"before ")
    code = "from adaknock.files.output import atomic\nwith atomic('out') as file: file.write(b'new')"
    with open("log", "ab") as log:
        subprocess.run([sys.executable, "-c", code], stdout=log, check=True)
    assert Path("log").read_text() == "before new"


def test_a_closed_pipe_is_a_broken_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with pytest.raises(BrokenPipeError):
        write(f"/dev/fd/{writer}")
    os.close(writer)
