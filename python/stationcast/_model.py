"""Trained forecasters."""

from __future__ import annotations

import os
from pathlib import Path

from . import _arguments, _native
from ._observer import Observer

BUILTIN = "builtin"


class Model:
    """The model in a folder, or without one the built-in model. It pickles as its path."""

    path: Path | None
    _handle: _native.Model

    def __init__(self, path: _arguments.PathLike | None = None) -> None:
        folder = None if path is None or path == BUILTIN else _arguments.path("model", path)
        self.path = None if folder is None else Path(os.path.abspath(folder))
        self._handle = _native.Model(folder, Observer())

    @classmethod
    def _trained(cls, handle: _native.Model, folder: str) -> Model:
        model = cls.__new__(cls)
        model.path, model._handle = Path(os.path.abspath(folder)), handle
        return model

    def __reduce__(self) -> tuple[type[Model], tuple[Path | None]]:
        return Model, (self.path,)

    def __repr__(self) -> str:
        return "Model()" if self.path is None else f"Model({str(self.path)!r})"


def opened(model: Model | _arguments.PathLike | None) -> Model:
    if hasattr(model, "columns"):
        raise TypeError(
            "model must be a model or its folder, not a frame; to score a table of forecasts, "
            "give it to `evaluate` as rivals={'name': frame}"
        )
    return model if isinstance(model, Model) else Model(model)


def handle(model: Model | _arguments.PathLike | None) -> _native.Model:
    return opened(model)._handle
