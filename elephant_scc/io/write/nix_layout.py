"""Writing the NIX layout (1.2.1) as Neo's `NixIO` reads it, straight into HDF5.

`NixIO` spends some 10 ms and 5 kB on each channel and each annotation, which makes seconds and
megabytes for large motifs. Here, what several entities have in common is written once and linked.
"""

import time
import uuid
from collections.abc import Mapping
from typing import Any

import h5py
import neo
import numpy as np
import quantities as pq

_TEXT = h5py.string_dtype()
_TEXT_IN_FILE = h5py.h5t.py_create(_TEXT, logical=True)
_TEXT_IN_MEMORY = h5py.h5t.py_create(_TEXT)
_SCALAR = h5py.h5s.create(h5py.h5s.SCALAR)
_LEAST_COMPRESSED = 4096  # Bytes. The index of a compressed array takes about half of that.


def _set_texts(node: h5py.HLObject, **texts: str) -> None:
    """The same as `node.attrs.update` on a new node, several times faster."""
    for name, text in texts.items():
        attribute = h5py.h5a.create(node.id, name.encode(), _TEXT_IN_FILE, _SCALAR)
        attribute.write(np.array(text, _TEXT), _TEXT_IN_MEMORY)


def _now() -> str:
    return time.strftime("%Y%m%dT%H%M%S", time.gmtime())


def _identify(node: h5py.HLObject, name: str, **texts: str) -> str:
    """Give a node the attributes of every NIX entity, and return its id."""
    identity, now = str(uuid.uuid4()), _now()
    _set_texts(node, name=name, entity_id=identity, created_at=now, updated_at=now, **texts)
    return identity


def _folder(parent: h5py.Group, name: str) -> h5py.Group:
    """NIX lists entities in the order in which they were made."""
    return parent[name] if name in parent else parent.create_group(name, track_order=True)


class Entity:
    """A block, group, array, tag or section."""

    def __init__(self, folder: h5py.Group, name: str, kind: str, **texts: str) -> None:
        self.node = folder.create_group(name)
        self.name = name
        self.id = _identify(self.node, name, type=kind, **texts)
        self._folders: dict[str, h5py.Group] = {}

    def folder(self, name: str) -> h5py.Group:
        if name not in self._folders:
            self._folders[name] = _folder(self.node, name)
        return self._folders[name]

    def add(self, folder: str, name: str, kind: str, **texts: str) -> "Entity":
        return Entity(self.folder(folder), name, kind, **texts)

    def include(self, folder: str, other: "Entity") -> None:
        self.folder(folder)[other.id] = other.node

    def annotate(self, values: Mapping[str, Any], **texts: str) -> dict[str, h5py.Dataset]:
        """Add properties to a section. Each is text, a number, a Quantity or a list of such."""
        made = {}
        for name, value in values.items():
            data = np.atleast_1d(np.asarray(value))
            if data.dtype.kind == "U":
                data = np.array([_storable(text) for text in data], _TEXT)
            made[name] = self.folder("properties").create_dataset(name, data=data)
            unit = {"unit": value.dimensionality.string} if isinstance(value, pq.Quantity) else {}
            _identify(made[name], name, **unit, **texts)
        return made


def _storable(text: str) -> bytes:
    return text.replace("\0", "\\x00").encode(errors="backslashreplace")


class BlockWriter:
    """Fills an empty HDF5 file with one Neo block of one segment."""

    def __init__(self, file: h5py.File, nix_name: str, name: str, **annotations: Any) -> None:
        _set_texts(file, format="nix", id=str(uuid.uuid4()), created_at=_now(), updated_at=_now())
        file.attrs["version"] = np.array([1, 2, 1], np.int32)
        sections = _folder(file, "metadata")
        Entity(sections, "neo", "neo.metadata").annotate({"version": neo.__version__})
        self._block = Entity(_folder(file, "data"), nix_name, "neo.block")
        self._section = Entity(sections, nix_name, "neo.block.metadata")
        self._section.annotate({"neo_name": name, **annotations})
        self._block.node["metadata"] = self._section.node
        self._segment = self._group("neo.segment", name)
        self._plain_axis: h5py.Group | None = None

    def add_array(self, name: str, kind: str, data: np.ndarray) -> None:
        """A one-dimensional array, which Neo passes over if it does not know the `kind`."""
        array = self._array(name, kind, data)
        self._give_plain_axis(array)

    def add_pair(self, signal: neo.AnalogSignal, train: neo.SpikeTrain) -> None:
        """A group of a signal and a train that have the same name and annotations."""
        described = [self._describe(kind) for kind in ("neo.analogsignal", "neo.spiketrain")]
        shared = described[0].annotate({"neo_name": signal.name, **signal.annotations})
        described[1].folder("properties").update(shared)
        described[1].annotate({"t_start": train.t_start, "t_stop": train.t_stop})
        for section, part in zip(described, (signal, train), strict=True):
            section.annotate(part.array_annotations, type="ARRAYANNOTATION")
        channels, tag = self._channels(signal, described[0]), self._tag(train, described[1])
        for group in (self._segment, self._group("neo.group", signal.name)):
            group.include("multi_tags", tag)
            for channel in channels:
                group.include("data_arrays", channel)

    def _describe(self, kind: str) -> Entity:
        """A section for a new object. Neo takes objects of one name for one object."""
        return self._section.add("sections", f"{kind}.{uuid.uuid4().hex}", f"{kind}.metadata")

    def _group(self, kind: str, name: str) -> Entity:
        section = self._describe(kind)
        section.annotate({"neo_name": name})
        group = self._block.add("groups", section.name, kind)
        group.node["metadata"] = section.node
        return group

    def _array(self, name: str, kind: str, data: np.ndarray, **texts: str) -> Entity:
        array = self._block.add("data_arrays", name, kind, **texts)
        packed = {"compression": "gzip", "compression_opts": 2, "chunks": (min(len(data), 2**16),)}
        large = data.nbytes >= _LEAST_COMPRESSED
        array.node.create_dataset("data", data=data, **(packed if large else {}))
        return array

    def _give_plain_axis(self, array: Entity) -> None:
        if self._plain_axis is None:
            self._plain_axis = array.folder("dimensions")
            _set_texts(self._plain_axis.create_group("1"), dimension_type="set")
        else:
            array.node["dimensions"] = self._plain_axis

    def _channels(self, signal: neo.AnalogSignal, section: Entity) -> list[Entity]:
        unit, step = signal.dimensionality.string, signal.sampling_period
        channels = [
            self._array(f"{section.name}.{index}", "neo.analogsignal", column, unit=unit)
            for index, column in enumerate(signal.magnitude.T)
        ]
        axes = channels[0].folder("dimensions")
        axis = axes.create_group("1")
        _set_texts(axis, dimension_type="sample", label="time", unit=step.dimensionality.string)
        axis.attrs["sampling_interval"] = float(step)
        axis.attrs["offset"] = float(signal.t_start.rescale(step.units))
        for channel in channels:
            channel.node["metadata"] = section.node
        for channel in channels[1:]:
            channel.node["dimensions"] = axes
        return channels

    def _tag(self, train: neo.SpikeTrain, section: Entity) -> Entity:
        name, unit = section.name, train.dimensionality.string
        times = self._array(f"{name}.times", "neo.spiketrain.times", train.magnitude, unit=unit)
        self._give_plain_axis(times)
        tag = self._block.add("multi_tags", name, "neo.spiketrain")
        tag.node["positions"], tag.node["metadata"] = times.node, section.node
        return tag
