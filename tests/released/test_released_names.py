"""A program written against a release keeps working: its names, arguments and flags remain."""

import pickle
import re
import subprocess
import sys
from argparse import ArgumentParser
from datetime import UTC, datetime
from functools import reduce
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path

import pytest
from PIL import Image

HERE = Path(__file__).parent


def lines(name):
    return [line for line in (HERE / name).read_text().splitlines() if not line.startswith("#")]


def released_names():
    for line in lines("names.txt"):
        if not line.startswith(" "):
            module = import_module(line)
        else:
            name, arguments = re.fullmatch(r" ([\w.]+)(?:\((.*)\))?", line).groups()
            yield module, name, arguments


def broken_calls(function, arguments):
    """Yield each way in which a call that fitted `arguments` no longer fits."""
    today = signature(function).parameters
    places = [name for name, found in today.items() if found.kind < Parameter.VAR_POSITIONAL]
    by_place, required = True, set()
    for place, word in enumerate(filter(None, arguments.split(","))):
        name = word.strip("*=")
        by_place &= not word.startswith("*")
        if name and name not in today:
            yield f"{name} is gone"
        elif by_place and places[place : place + 1] != [name]:
            yield f"{name} has moved"
        if not word.endswith("="):
            required.add(name)
    for name, found in today.items():
        starred = found.kind in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
        if found.default is Parameter.empty and not starred and name not in required:
            yield f"{name} is now required"


def test_every_released_name_takes_its_released_arguments():
    faults = []
    for module, name, arguments in released_names():
        try:
            found = reduce(getattr, name.split("."), module)
        except AttributeError:
            faults.append(f"{module.__name__}.{name} is gone")
            continue
        if arguments is not None:
            faults += [f"{module.__name__}.{name}: {f}" for f in broken_calls(found, arguments)]
    assert faults == []


@pytest.mark.parametrize(
    ("today", "fault"),
    [
        (lambda a: 0, "b is gone"),
        (lambda a, new=0, b=0: 0, "b has moved"),
        (lambda a, b: 0, "b is now required"),
    ],
)
def test_a_changed_signature_is_noticed(today, fault):
    assert list(broken_calls(today, "a,b=")) == [fault]


@pytest.mark.parametrize("line", lines("flags.txt"), ids=lambda line: line.split()[0])
def test_every_released_flag_remains(wsi, line):
    command, *flags = line.split()
    shown = wsi(*([] if command == "window" else [command]), "--help").out
    assert set(flags) <= set(re.findall(r"--?[\w-]+", shown))


def test_released_example_runs_unchanged(tmp_path):
    script = HERE / "python-example.txt"
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()]
    assert len(rows) == len(list(tmp_path.glob("*.cloud.png"))) == 2
    assert all(0 < float(usual) <= float(stricter) <= 1 for *_, usual, stricter in rows)


def test_old_and_new_paths_give_the_very_same_class():
    from retrieval.dataset.entry import Entry

    assert pickle.loads(b"cretrieval.pipeline.entry\nEntry\n.") is Entry
    starred = {}
    exec("from calibration.solution import *", starred)
    assert starred["Roster"] is import_module("calibration.lens.solution").FrameList


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError, match="nothing"):
        import_module("retrieval.instruments.tsi.method.nothing")
    assert not hasattr(import_module("calibration.solution"), "nothing")


def test_the_command_lines_own_helpers_still_open_frames_and_labels(tmp_path):
    from workbench.cli import console, options, score

    for folder, value in (("images", (90, 140, 230)), ("labels", (100, 100, 100))):
        (tmp_path / folder).mkdir()
        Image.new("RGB", (96, 96), value).save(tmp_path / folder / "sky.png")
    parser = ArgumentParser()
    score.add_arguments(parser)
    args = parser.parse_args([f"--images={tmp_path}/images", f"--labels={tmp_path}/labels"])
    assert len(options.open_inputs([args.images], args, console.Console()).entries) == 1
    assert list(score.open_labelled(args, console.Console()).label_paths) == [0]
    assert console.iso_time(datetime(2003, 5, 1, tzinfo=UTC)) == "2003-05-01T00:00:00Z"
