"""Decoding one chunk of a Zarr array, as the specifications of the formats 2 and 3 lay it down."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ....core import limits
from ..checks import PickledError

_COMPRESSORS = ("blosc", "zstd", "gzip", "zlib", "lz4", "bz2", "lzma", "shuffle")
_FILTERS = ("delta", "fixedscaleoffset", "quantize", "bitround", "packbits", "astype")
_TEXT = ("vlen-utf8", "vlen-bytes", "json2")
_CHECKSUMS = ("crc32", "adler32", "fletcher32")
_NO_CHUNK = 2**64 - 1  # In the index of a shard.


@dataclass(frozen=True)
class Chunks:
    """How an array's chunks are stored."""

    shape: tuple[int, ...]
    dtype: np.dtype
    fill: Any
    """The value of a chunk that has no file."""
    name: Callable[[tuple[int, ...]], str]
    decode: Callable[[bytes], np.ndarray]
    is_pickled: bool

    def read(self, folder: Path, index: tuple[int, ...]) -> np.ndarray:
        if self.is_pickled:
            raise PickledError
        limits.check_values(math.prod(self.shape) * max(self.dtype.itemsize // 8, 1))
        file = folder / self.name(index)
        if file.is_file():
            return self.decode(file.read_bytes())
        return np.full(self.shape, self.fill, self.dtype)


def chunks_of(metadata: dict[str, Any], version: int) -> Chunks:
    if version == 2:
        written = metadata["dtype"]
        dtype = np.dtype(written if isinstance(written, str) else list(map(tuple, written)))
        shape = tuple(metadata["chunks"])
        codecs = [*(metadata.get("filters") or ()), *filter(None, [metadata.get("compressor")])]
        is_pickled = any(codec["id"] == "pickle" for codec in codecs)
        decode = partial(_decode_2, codecs, shape, dtype, metadata.get("order", "C"))
        name = partial(_name, (), metadata.get("dimension_separator", "."))
    else:
        dtype = _dtype_3(metadata["data_type"])
        shape = tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"])
        is_pickled = "pickle" in str(metadata["codecs"]).lower()
        decode = partial(_decode_3, metadata["codecs"], shape, dtype, _fill(metadata, dtype))
        keys = metadata["chunk_key_encoding"]
        prefix, usual = ((), ".") if keys["name"] == "v2" else (("c",), "/")
        name = partial(_name, prefix, keys.get("configuration", {}).get("separator", usual))
    return Chunks(shape, dtype, _fill(metadata, dtype), name, decode, is_pickled)


def _name(prefix: tuple[str, ...], separator: str, index: tuple[int, ...]) -> str:
    return ("/" if separator == "/" else ".").join([*prefix, *map(str, index)]) or "0"


def _fill(metadata: dict[str, Any], dtype: np.dtype) -> Any:
    value = metadata.get("fill_value")
    if dtype.kind in "OU":
        return value if isinstance(value, str) else ""
    if dtype.kind == "f" and value is not None:
        return np.nan if str(value).startswith("0x") else float(value)
    return value if dtype.kind in "biu" and value is not None else np.zeros((), dtype)


def _dtype_3(written: Any) -> np.dtype:
    name, settings = _named(written)
    if name in ("string", "bytes", "variable_length_bytes"):
        return np.dtype(object)
    if name == "fixed_length_utf32":
        return np.dtype(f"<U{settings['length_bytes'] // 4}")
    if name == "null_terminated_bytes":
        return np.dtype(f"S{settings['length_bytes']}")
    if name in ("struct", "structured"):
        fields = [
            list(one.values()) if isinstance(one, dict) else one for one in settings["fields"]
        ]
        return np.dtype([(field, _dtype_3(own)) for field, own in fields])
    return np.dtype(name)


def _named(written: Any) -> tuple[str, dict[str, Any]]:
    if isinstance(written, str):
        return written, {}
    return written["name"].removeprefix("numcodecs."), written.get("configuration", {})


def _decoded(settings: dict[str, Any], data: Any) -> Any:
    import numcodecs

    if settings["id"] not in (*_COMPRESSORS, *_FILTERS, *_TEXT, *_CHECKSUMS):
        raise ValueError(f"the codec {settings['id']!r} is not supported")
    return numcodecs.get_codec(dict(settings)).decode(data)


def _as_array(data: Any, dtype: np.dtype) -> np.ndarray:
    if dtype.hasobject:
        if not (isinstance(data, np.ndarray) and data.dtype == object):
            raise ValueError("an array of objects has no codec for them")
        return data
    return np.frombuffer(
        np.ascontiguousarray(data) if isinstance(data, np.ndarray) else data, dtype
    )


def _decode_2(
    codecs: list[dict[str, Any]], shape: tuple[int, ...], dtype: np.dtype, order: Any, data: Any
) -> np.ndarray:
    for settings in reversed(codecs):
        data = _decoded(settings, data)
    return _as_array(data, dtype).reshape(shape, order=order)


def _decode_3(
    codecs: list[Any], shape: tuple[int, ...], dtype: np.dtype, fill: Any, data: Any
) -> np.ndarray:
    """Undo the first codec, once all later ones are undone."""
    (name, settings), later = _named(codecs[0]), codecs[1:]
    if name == "transpose":
        inner = tuple(shape[axis] for axis in settings["order"])
        return _decode_3(later, inner, dtype, fill, data).transpose(np.argsort(settings["order"]))
    if name in _FILTERS:
        stored = np.dtype(settings.get("astype") or settings.get("encode_dtype") or dtype)
        values = _decode_3(later, shape, stored, fill, data)
        return _as_array(_decoded({**settings, "id": name}, values), dtype).reshape(shape)
    for codec in reversed(later):
        outer, own = _named(codec)
        # Zarr's own compressors name their settings otherwise, and their streams state them.
        own = {} if outer in ("blosc", "zstd", "gzip") else own
        own = {"elementsize": dtype.itemsize, **own} if outer == "shuffle" else own
        data = bytes(data)[:-4] if outer == "crc32c" else _decoded({**own, "id": outer}, data)
    if name == "sharding_indexed":
        return _decode_shard(settings, shape, dtype, fill, bytes(data))
    if name == "bytes":
        dtype = dtype.newbyteorder(">" if settings.get("endian") == "big" else "<")
    else:
        data = _decoded({"id": name}, data)
    return _as_array(data, dtype).reshape(shape)


def _decode_shard(
    settings: dict[str, Any], shape: tuple[int, ...], dtype: np.dtype, fill: Any, data: bytes
) -> np.ndarray:
    inner, codecs = tuple(settings["chunk_shape"]), settings["index_codecs"]
    counts = tuple(outer // size for outer, size in zip(shape, inner, strict=True))
    length = 16 * math.prod(counts) + 4 * (len(codecs) - 1)
    written = data[:length] if settings.get("index_location") == "start" else data[-length:]
    index = _decode_3(codecs, (*counts, 2), np.dtype(np.uint64), 0, written)
    values = np.full(shape, fill, dtype)
    for place in np.ndindex(counts):
        start, size = map(int, index[place])
        if start != _NO_CHUNK:
            where = tuple(slice(i * n, (i + 1) * n) for i, n in zip(place, inner, strict=True))
            chunk = data[start : start + size]
            values[where] = _decode_3(settings["codecs"], inner, dtype, fill, chunk)
    return values
