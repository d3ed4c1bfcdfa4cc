"""A bare ONNX file as a model, with its card beside it or in its metadata."""

import dataclasses
from pathlib import Path

from beatlaw._models.card import parse_card, read_card
from beatlaw._models.store import StoredModel
from beatlaw.errors import InputError

_METADATA_KEY = "beatlaw"
_EXAMPLE = (
    '{"level": "beat", "classes": ["normal", "ischaemic"], '
    '"inputs": [{"expression": "st_level", "unit": "uV"}]}'
)


def read_onnx_file(path: Path) -> StoredModel:
    from beatlaw._models.onnx_graph import open_session

    beside = path.with_suffix(".json")
    if beside.is_file():
        card = read_card(beside)
    else:
        try:
            metadata = open_session(path.read_bytes()).get_modelmeta().custom_metadata_map
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot use {path}: {error}.") from error
        if _METADATA_KEY not in metadata:
            raise InputError(
                f"{path} does not say which features it reads, or in which units. Write them in "
                f"{beside.name} beside it, in the order of its columns, like this: {_EXAMPLE}"
            )
        card = parse_card(metadata[_METADATA_KEY], f"inside {path}")
    model = StoredModel(dataclasses.replace(card, kind="onnx"), path)
    if card.inputs:
        # One trial row, so that a card that does not fit its graph fails at check time.
        import numpy as np

        model.predict(np.array([card.typical or [1.0] * len(card.inputs)]))
    return model
