"""All that a script can rely on in the installed package, one line for each thing.

Run as a script on a release, it prints that release's list. What the first release lacks is asked
for only where the package has it.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path

import h5py
import neo
import quantities as pq
from small_files import SCALES, write_recording

import elephant_scc as scc
from elephant_scc.cli import main

FIXTURES = Path(__file__).parents[1] / "fixtures"
READ_OPTIONS = ("columns", "sampling_rate", "select", "table", "time_unit", "unit_axis")
TABLES = ("motifs", "members", "activations", "spikes", "rejected")


def public_objects():
    """Each public function, class and member of a class, by its full name."""
    found = {"result.MotifResult": import_module("elephant_scc.result").MotifResult}
    for prefix, module in (("", scc), ("plotting.", scc.plotting), ("evaluation.", scc.evaluation)):
        for name in module.__all__:
            one = found[prefix + name] = getattr(module, name)
            if inspect.isclass(one):
                fields = dataclasses.fields(one) if dataclasses.is_dataclass(one) else ()
                members = {*dir(one), *(field.name for field in fields)} - set(dir(tuple))
                for member in (member for member in members if not member.startswith("_")):
                    found[f"{prefix}{name}.{member}"] = getattr(one, member, None)
    return found


def _calls():
    for name, one in public_objects().items():
        yield f"name {name}"
        if inspect.isclass(one):
            yield from (f"field {name} {k} {f}" for k, f in enumerate(getattr(one, "_fields", ())))
        if not inspect.isfunction(one):
            continue
        for place, argument in enumerate(inspect.signature(one).parameters.values()):
            if argument.kind is argument.VAR_KEYWORD:
                yield f"argument {name} **"
                continue
            need = "required" if argument.default is argument.empty else "optional"
            yield from (f"{word} {name} {argument.name}" for word in ("argument", need))
            if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                yield f"position {name} {place} {argument.name}"


def _result(folder):
    result = scc.load(FIXTURES / "result_v1.nix")
    result.save(folder / "again.nix")
    with neo.io.NixIO(str(folder / "again.nix"), "ro") as file:
        saved = file.read_block().groups[0]
    parts = {
        "motif": result.motifs[0],
        "activations": result.activations[0],
        "rejected": result.rejected[0],
        "nix-motif": saved.analogsignals[0],
        "nix-activations": saved.spiketrains[0],
    }
    for where, part in parts.items():
        yield from (f"annotation {where} {name}" for name in part.annotations)
        yield from (f"array-annotation {where} {name}" for name in part.array_annotations)
    for table in TABLES:
        yield from (f"column {table} {k} {c}" for k, c in enumerate(result.to_dataframe(table)))
    yield from (f"pattern {key}" for key in result.to_patterns()[0])
    result.to_nwb(FIXTURES / "result_v1.nwb", folder / "again.nwb", name="again")
    with h5py.File(folder / "again.nwb") as file:
        for place in (file["processing/ecephys"], file["intervals"]):
            for table in (place[name] for name in place if name.startswith("again")):
                yield from (f"nwb-column {table.name} {name}" for name in table.attrs["colnames"])


def _printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(list(words))
    return out.getvalue()


def _command(folder):
    for command in ((), ("demo",), ("detect",), ("apply",), ("replay",)):
        listed = re.findall(r"^  (-\S.*?)(?:  |$)", _printed(*command, "--help"), re.M)
        for flag in re.findall(r"(?<!\S)--?[\w-]+", " ".join(listed)):
            yield " ".join(["flag", "elephant-scc", *command, flag])
    path, out = folder / "a.csv", folder / "out"
    write_recording(path)
    for name in READ_OPTIONS:  # No signature lists them.
        with contextlib.suppress(TypeError):
            scc.read_spiketrains(path, **{name: None})
            yield f"read-option {name}"
    words = "detect", str(path), *SCALES, "--seed", "0", "--no-report", "--out", str(out), "--json"
    summary = json.loads(_printed(*words))
    yield from (f"json {key}" for key in summary)
    yield from (f"json motif {key}" for key in summary["motifs"][0])
    yield from (f"parameter {key}" for key in summary["parameters"])
    yield from (f"file {file.name}" for file in out.iterdir())
    frame = scc.detect_many(path, 10 * pq.ms, 100 * pq.ms, out=out, seed=0, report=False)
    yield from (f"column summary {place} {name}" for place, name in enumerate(frame))


def _replay():
    replay = scc.Replay.load(FIXTURES / "replay_v1.nix")
    tables = {name: replay.to_dataframe(name) for name in ("events", "motifs")}
    for name, table in {**tables, "compare": replay.compare(replay)}.items():
        yield from (f"column replay-{name} {k} {column}" for k, column in enumerate(table))


def _follow_up(folder):
    """The commands that take a saved result, on the recording that `_command` wrote."""
    from input_files import nwb_of, write_nwb
    from known_track import known_track

    (track, result), rest = known_track(), folder / "rest.nwb"
    result.save(folder / "track.nix")
    trains = scc.evaluation.simulate_rest(track, 0, n_events=10).spiketrains
    write_nwb(rest, nwb_of([train.magnitude for train in trains]))
    for command in ("apply", "replay"):
        paths, out = (folder / "track.nix", rest), folder / command
        words = command, *map(str, paths), "--seed", "0", "--no-report", "--out", str(out), "--json"
        summary = json.loads(_printed(*words, "--nwb"))
        yield from (f"json {command} {key}" for key in summary)
        yield from (f"json {command} motif {key}" for key in summary["motifs"][0])
        yield from (f"parameter {command} {key}" for key in summary["parameters"])
        yield from (f"file {command} {file.name}" for file in out.iterdir())
    with h5py.File(folder / "replay" / "rest_replay.nwb") as file:
        yield from (f"nwb-column replay {c}" for c in file["intervals/replay"].attrs["colnames"])


def take_stock(folder):
    """The lines. Files are written in `folder`."""
    lines = {*_calls(), *_result(folder), *_command(folder)}
    if hasattr(scc, "Replay"):
        lines |= {*_replay(), *_follow_up(folder)}
    return lines


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print("\n".join(sorted(take_stock(Path(scratch)))))
