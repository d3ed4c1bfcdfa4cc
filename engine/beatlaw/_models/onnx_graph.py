"""A classifier that is an ONNX graph."""

from typing import Any, Self

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from beatlaw._models.card import Card
from beatlaw._models.classifier import Classifier
from beatlaw.errors import InputError

_TENSOR_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}
_BATCH_VALUES = 200_000


def open_session(weights: bytes) -> Any:
    """Load a graph to run on one thread, or raise ValueError."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base.
        raise ValueError(f"it is not a self-contained ONNX graph ({error})") from error


def probability_output(session: Any) -> Any:
    """The graph's table of class probabilities, preferring one whose name says so."""
    tables = [
        output
        for output in session.get_outputs()
        if output.type in _TENSOR_TYPES or output.type.startswith("seq(map")
    ]
    if not tables:
        raise ValueError("it has no output of class probabilities")
    return next((output for output in tables if "prob" in output.name.lower()), tables[0])


class OnnxGraph(Classifier):
    """The graph takes one table, or one tensor for each input, and gives class probabilities."""

    def __init__(self, card: Card, session: Any) -> None:
        super().__init__(card)
        self._session = session
        self._ports = session.get_inputs()
        self._output_name = probability_output(session).name
        n_inputs = len(card.inputs)
        for port in self._ports:
            if port.type not in _TENSOR_TYPES or not port.shape:
                raise ValueError(f"its input {port.name} must be a float tensor, a row a case")
        width = self._ports[0].shape[-1] if len(self._ports[0].shape) > 1 else 1
        taken = len(self._ports) if len(self._ports) != 1 else width
        if n_inputs and isinstance(taken, int) and taken != n_inputs:
            raise ValueError(f"the graph takes {taken} inputs but its card lists {n_inputs}")

    @classmethod
    def from_weights(cls, card: Card, weights: bytes) -> Self:
        return cls(card, open_session(weights))

    def probabilities(self, inputs: NDArray[np.floating]) -> NDArray[np.floating]:
        one_at_a_time = self._ports[0].shape[0] == 1
        size = 1 if one_at_a_time else max(1, _BATCH_VALUES // inputs[0].size)
        by_class = np.concatenate(
            [self._run(inputs[start : start + size]) for start in range(0, len(inputs), size)]
        )
        n_classes = len(self.card.classes)
        if by_class.shape[1] == 1 and n_classes == 2:
            by_class = np.hstack([1 - by_class, by_class])
        if by_class.shape[1] != n_classes:
            raise InputError(
                f"The ONNX graph gives {by_class.shape[1]} classes but its card lists {n_classes}."
            )
        if not (np.all(by_class > -1e-4) and np.allclose(by_class.sum(axis=1), 1, atol=1e-3)):
            raise InputError(
                f"The ONNX output {self._output_name} does not hold probabilities that sum to 1: "
                "end the graph with a softmax or a sigmoid."
            )
        return by_class.clip(0, 1)

    def _run(self, batch: NDArray[np.floating]) -> NDArray[np.float64]:
        pieces = [batch] if len(self._ports) == 1 else list(batch.T)
        feed = {}
        for port, piece in zip(self._ports, pieces, strict=True):
            shape = [len(batch), *[1] * (len(port.shape) - 2), -1] if port.shape[1:] else [-1]
            shaped = piece if piece.ndim == len(port.shape) else piece.reshape(shape)
            feed[port.name] = np.ascontiguousarray(shaped, _TENSOR_TYPES[port.type])
        try:
            (answer,) = self._session.run([self._output_name], feed)
            if isinstance(answer, list):
                answer = [self._in_class_order(row) for row in answer]
            return np.asarray(answer, dtype=np.float64).reshape(len(batch), -1)
        except Exception as error:
            raise InputError(f"The ONNX graph does not fit its card: {error}") from error

    def _in_class_order(self, by_label: dict[Any, float]) -> list[float]:
        named = {str(label): probability for label, probability in by_label.items()}
        if set(named) == set(self.card.classes):
            return [named[name] for name in self.card.classes]
        return [by_label[label] for label in sorted(by_label)]
