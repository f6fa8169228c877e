"""Copying the parts of an NWB file that pynwb's export omits.

It writes only what the schema knows, so it drops a lab's own groups, datasets and attributes, and
links whose target is absent.
"""

import os
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..read.containers.zarr_store import Array, Node
from ..read.formats.nwb_zarr import OWN_ATTRIBUTES

_REWRITTEN = "/specifications"  # The copy has the schema that it was written with.


def carry_over(source: Path, copy: h5py.File) -> list[str]:
    """Add to an exported HDF5 file all that it lacks of `source`. Returns what could not be."""
    _make_links_absolute(copy, Path(copy.filename).parent)
    if source.is_dir():
        return _from_zarr(Node(source), copy)
    with h5py.File(source, "r") as original:
        return _Hdf5Copier(original, copy).run()


def _absolute_link(link: Any, folder: Path) -> Any:
    """A link to another file by its absolute path, or it would break when it leaves `folder`."""
    if isinstance(link, h5py.ExternalLink):
        return h5py.ExternalLink(os.path.abspath(folder / link.filename), link.path)
    return link


def _make_links_absolute(group: h5py.Group, folder: Path) -> None:
    for name in list(group):
        link = group.get(name, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            del group[name]
            group[name] = _absolute_link(link, folder)
        elif isinstance(link, h5py.HardLink) and isinstance(group[name], h5py.Group):
            _make_links_absolute(group[name], folder)


def _lacks(node: h5py.HLObject, name: str) -> bool:
    """A later schema may keep as an attribute what was a dataset, or the other way round."""
    return name not in node.attrs and not (isinstance(node, h5py.Group) and name in node)


class _Hdf5Copier:
    """Adds to `copy` the objects and attributes of `original` that it lacks."""

    def __init__(self, original: h5py.File, copy: h5py.File) -> None:
        self.original, self.copy = original, copy
        self.copies: dict[h5py.HLObject, h5py.HLObject] = {original["/"]: copy["/"]}
        self.with_references: list[h5py.Dataset] = []

    def run(self) -> list[str]:
        """References come last, when all that they may point to is in place."""
        self._add_children(self.original, self.copy)
        lost = []
        for old, new in self.copies.items():
            for name in (name for name in old.attrs if _lacks(new, name)):
                try:
                    dtype = old.attrs.get_id(name).dtype
                    new.attrs.create(name, self._translated(old.attrs[name]), dtype=dtype)
                except (LookupError, TypeError, ValueError, OSError):
                    lost.append(f"{old.name}@{name}")
        for old in self.with_references:
            try:
                self.copies[old][()] = self._translated(old[()])
            except (LookupError, TypeError, ValueError):
                lost.append(f"the references in {old.name}")
        return lost

    def _add_children(self, old: h5py.Group, new: h5py.Group) -> None:
        for name in old:
            link, lacking = old.get(name, getlink=True), _lacks(new, name)
            if not isinstance(link, h5py.HardLink):
                if lacking:
                    new[name] = _absolute_link(link, Path(self.original.filename).parent)
            elif (node := old[name]) in self.copies:  # A second name for one object.
                if lacking:
                    new[name] = self.copies[node]
            elif node.name != _REWRITTEN:
                if lacking:
                    self._add(node, new, name)
                if isinstance(new.get(name, getlink=True), h5py.HardLink):
                    self.copies[node] = new[name]
                    if isinstance(node, h5py.Group) and isinstance(new[name], h5py.Group):
                        self._add_children(node, new[name])

    def _add(self, node: h5py.HLObject, parent: h5py.Group, name: str) -> None:
        if isinstance(node, h5py.Group):
            parent.create_group(name)
            return
        parent.copy(node, name, without_attrs=True)
        if node.id.get_type().detect_class(h5py.h5t.REFERENCE) and node.size:
            self.with_references.append(node)

    def _translated(self, value: Any) -> Any:
        """A value whose references point into the copy."""
        if isinstance(value, h5py.Reference) and value:
            target = self.copies[self.original[value]]
            if isinstance(value, h5py.RegionReference):
                region = h5py.h5r.get_region(value, self.original.id)
                return h5py.h5r.create(target.id, b".", h5py.h5r.DATASET_REGION, region)
            return target.ref
        if not (isinstance(value, np.ndarray | np.void) and value.dtype.hasobject):
            return value
        array = np.array(value)
        for field in array.dtype.names or ():
            array[field] = self._translated(array[field])
        for index in () if array.dtype.names else np.ndindex(array.shape):
            array[index] = self._translated(array[index])
        return array


def _from_zarr(old: Node, new: h5py.HLObject) -> list[str]:
    """Numbers, text and plain attributes. Other arrays may be pickled, and are never decoded."""
    lost, place = [], new.name.rstrip("/")
    for name, value in old.attributes.items():
        if name not in OWN_ATTRIBUTES and _lacks(new, name):
            try:
                new.attrs[name] = value
            except (TypeError, ValueError):
                lost.append(f"{new.name}@{name}")
    if old.is_array or not isinstance(new, h5py.Group):
        return lost
    links = old.attributes.get("_LINKS", old.attributes.get("zarr_link", ()))
    lost += [f"{place}/{link['name']}" for link in links if _lacks(new, link["name"])]
    for name, node in old.children().items():
        if f"{place}/{name}" == _REWRITTEN:
            continue
        if _lacks(new, name) and not _add_from_zarr(node, new, name):
            lost.append(f"{place}/{name}")
        if isinstance(new.get(name, getlink=True), h5py.HardLink):
            lost += _from_zarr(node, new[name])
    return lost


def _add_from_zarr(node: Node, parent: h5py.Group, name: str) -> bool:
    if not node.is_array:
        parent.create_group(name)
        return True
    array = Array(node)
    is_text = "vlen-" in str(node.metadata.get("filters") or node.metadata.get("codecs"))
    if array.is_pickled or not (is_text or array.dtype.kind in "biufcS"):
        return False
    dtype = h5py.string_dtype() if is_text else array.dtype
    if node.attributes.get("zarr_dtype") == "scalar" or not array.shape:
        parent.create_dataset(name, data=np.ravel(array[...])[0], dtype=dtype)
        return True
    dataset, step = parent.create_dataset(name, array.shape, dtype), array.stored.chunks[0]
    for start in range(0, len(array) if array.size else 0, step):
        dataset[start : start + step] = array[start : start + step]
    return True
