"""Folders of weights that differ from the shipped ones in a known way."""

import io
import shutil

import numpy as np

from scpt.config.weights import NETWORKS, SHIPPED, read_arrays


def shipped_networks():
    return {name: (SHIPPED / f"{name}.npz").read_bytes() for name in NETWORKS}


def with_layers(network, **changes):
    """Return a network's file. Each keyword, as `last_bias`, gives a function that changes that array."""
    arrays, file = read_arrays(SHIPPED / f"{network}.npz"), io.BytesIO()
    for name, change in changes.items():
        arrays[name.replace("_", ".")] = change(arrays[name.replace("_", ".")])
    np.savez(file, **arrays)
    return file.getvalue()


def weights_folder(path, **networks):
    shutil.copytree(SHIPPED, path, dirs_exist_ok=True)
    for name, data in networks.items():
        (path / f"{name}.npz").write_bytes(data)
    return path


def deaf_onset():
    """Return an onset network that takes every trigger for noise."""
    return with_layers("onset", last_bias=lambda bias: bias - 99)
