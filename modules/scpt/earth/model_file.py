"""Reads a layered velocity model from YAML. share/models has an example."""

import math
from pathlib import Path

import yaml

from scpt.earth.profiles import IASP91, MANTLE_VP_KM_S, MAX_DEPTH_KM, Level, Profile, stack
from scpt.model.errors import SettingsError
from scpt.parsing import safe_yaml
from scpt.parsing.numbers import parse_quantity
from scpt.parsing.spelling import quoted, suggestion
from scpt.system.file_kinds import Kind, kind_of, wrong_kind
from scpt.system.resources import shipped

MAX_LAYERS = 100
_MIN_VP_OVER_VS = 1.2
_MAX_SEDIMENT_KM = 10  # deeper down, even the fill of a basin is pressed into fast rock
_MIN_DEEP_VP_KM_S, _MAX_DEEP_VP_OVER_VS = 3.0, 2.5
_SHALLOW_KM, _MAX_SHALLOW_VP_KM_S = 200, 9.5  # iasp91 has 8.3 km/s there
_MOHO_KM = (3, 100)
_MAY_BE_MODELS = (Kind.VELOCITY_MODEL, Kind.TEXT, Kind.JSON, Kind.EMPTY, Kind.BINARY)
_LAYER_BOUNDS = {"depth-km": (0.0, MAX_DEPTH_KM), "vp": (0.2, 12.0), "vs": (0.1, 7.0)}
_GUIDED_BOUNDS = {"pg-km-s": (3.0, MANTLE_VP_KM_S), "lg-km-s": (2.0, 4.2)}


class _NodeError(Exception):
    """A mistake at a node of the file. Its text begins with the line."""

    def __init__(self, node: yaml.Node, cause: str) -> None:
        super().__init__(f"{safe_yaml.line_of(node)}: {cause}")


def read_profile(name_or_path: str | Path) -> Profile:
    """Read a file or, by its bare name, a model that ships with the package."""
    path = _find(name_or_path)
    try:
        if (root := safe_yaml.compose(path)) is None:
            raise SettingsError(f"{path}:1: the file is empty; a velocity model needs `layers`")
        return _profile(root, path.stem)
    except (SettingsError, _NodeError) as error:
        if (kind := kind_of(path)) not in _MAY_BE_MODELS:
            raise SettingsError(wrong_kind(path, kind, "a velocity model in YAML, with `layers`,")) from None
        raise SettingsError(f"{path}:{error}" if isinstance(error, _NodeError) else str(error)) from None


def _find(name_or_path: str | Path) -> Path:
    models = shipped("models")
    path = models.get(str(name_or_path), Path(name_or_path))
    if not path.is_file():
        names = ", ".join([IASP91.name, *models])
        raise SettingsError(f"{path}: no such velocity model; give a YAML file or one of {names}")
    return path


def _profile(root: yaml.Node, default_name: str) -> Profile:
    fields = _fields(root, required=("layers",), optional=("name", *_GUIDED_BOUNDS))
    name = node.value if isinstance(node := fields.get("name"), yaml.ScalarNode) else default_name
    pg_km_s, lg_km_s = (
        _number(fields[key], key, *bounds) if key in fields else None
        for key, bounds in _GUIDED_BOUNDS.items()
    )
    profile = Profile(name, stack(_layers(fields["layers"])), pg_km_s, lg_km_s)
    if not _MOHO_KM[0] <= profile.moho_km <= _MOHO_KM[1]:
        found = f"the mantle, with vp of {MANTLE_VP_KM_S} or more, begins at {profile.moho_km:g} km"
        raise _NodeError(root, f"{found}, but no crust is outside {_MOHO_KM[0]} to {_MOHO_KM[1]} km thick")
    pg_km_s, lg_km_s = profile.guided_speeds()
    if pg_km_s < _MIN_VP_OVER_VS * lg_km_s:
        raise _NodeError(root, f"Pg ({pg_km_s:.3g} km/s) must be well faster than Lg ({lg_km_s:.3g} km/s)")
    return profile


def _layers(node: yaml.Node) -> list[Level]:
    if not isinstance(node, yaml.SequenceNode) or not 1 <= len(node.value) <= MAX_LAYERS:
        raise _NodeError(node, f"`layers` must be a list of 1 to {MAX_LAYERS} layers")
    layers: list[Level] = []
    for item in node.value:
        fields = _fields(item, required=tuple(_LAYER_BOUNDS))
        layer = Level(*(_number(fields[key], key, *bounds) for key, bounds in _LAYER_BOUNDS.items()))
        if not layers and (layer.depth_km > 0 or layer.vp_km_s >= MANTLE_VP_KM_S):
            raise _NodeError(item, f"the first layer must have depth-km 0 and vp below {MANTLE_VP_KM_S}")
        if layers and layer.depth_km < layers[-1].depth_km + 0.001:
            above_km = layers[-1].depth_km
            raise _NodeError(item, f"depth-km must be more than the {above_km:g} of the layer above")
        if layer.vp_km_s < _MIN_VP_OVER_VS * layer.vs_km_s:
            raise _NodeError(item, f"vp must be at least {_MIN_VP_OVER_VS} times vs; are they swapped?")
        layers.append(layer)
    bottoms_km = [*(layer.depth_km for layer in layers[1:]), math.inf]
    for item, layer, bottom_km in zip(node.value, layers, bottoms_km, strict=True):
        _check_rock(item, layer, bottom_km)
    if layers[-1].vp_km_s < MANTLE_VP_KM_S and layers[-1].depth_km >= IASP91.moho_km:
        raise _NodeError(node.value[-1], f"add the mantle, with vp of {MANTLE_VP_KM_S} or more, below this")
    return layers


def _check_rock(node: yaml.Node, layer: Level, bottom_km: float) -> None:
    """Refuse speeds that no rock has at that depth."""
    if layer.vp_km_s > _MAX_SHALLOW_VP_KM_S and layer.depth_km < _SHALLOW_KM:
        found = f"vp {layer.vp_km_s:g} is faster than any rock above {_SHALLOW_KM} km"
        raise _NodeError(node, f"{found}; it must be at most {_MAX_SHALLOW_VP_KM_S:g} km/s")
    if bottom_km <= _MAX_SEDIMENT_KM:
        return
    deep = f"in a layer that reaches below {_MAX_SEDIMENT_KM} km"
    if layer.vp_km_s < _MIN_DEEP_VP_KM_S:
        raise _NodeError(node, f"vp {layer.vp_km_s:g} must be at least {_MIN_DEEP_VP_KM_S:g} km/s {deep}")
    if layer.vp_km_s > _MAX_DEEP_VP_OVER_VS * layer.vs_km_s:
        hint = f"is vs {layer.vs_km_s:g} a speed in km/s, and not the ratio vp/vs?"
        raise _NodeError(node, f"vp must be at most {_MAX_DEEP_VP_OVER_VS} times vs {deep}; {hint}")


def _fields(
    node: yaml.Node, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise _NodeError(node, f"expected keys and values: {', '.join(required)}")
    fields = {}
    for key, value in node.value:
        name = key.value.lower().replace("_", "-")
        if name not in required + optional:
            hint = "write decimals with a point" if name.isdigit() else suggestion(name, required + optional)
            raise _NodeError(key, f"unknown key {quoted(name)}; {hint}")
        if name in fields:
            raise _NodeError(key, f"{quoted(name)} is already given; give it once")
        fields[name] = value
    if missing := [name for name in required if name not in fields]:
        raise _NodeError(node, f"`{missing[0]}` is missing")
    return fields


def _number(node: yaml.Node, key: str, low: float, high: float) -> float:
    try:
        text = node.value if isinstance(node, yaml.ScalarNode) else "[…]"
        return parse_quantity(text, "km" if key == "depth-km" else "km_s", low, high)
    except ValueError as cause:
        raise _NodeError(node, f"{key} {cause}") from None
