"""Small recordings in each format, written without the code under test."""

import struct

import numpy as np

FS_HZ = 250


def ecg_uv(duration_s=12, fs_hz=FS_HZ):
    """Two leads of beat-like waves in whole steps of 5 µV."""
    time_s = np.arange(round(duration_s * fs_hz)) / fs_hz
    phase_s = time_s % 0.8 - 0.3
    beat = 1100 * np.exp(-((phase_s / 0.015) ** 2)) + 300 * np.exp(
        -(((phase_s - 0.25) / 0.06) ** 2)
    )
    wander = 90 * np.sin(time_s * 2.1)
    return np.round(np.array([beat + wander, 40 - 0.7 * beat + wander]) / 5) * 5


def whole(recording):
    return recording.read_uv(0, recording.n_samples)


def in_pieces(recording, length):
    starts = range(0, recording.n_samples, length)
    return np.hstack([recording.read_uv(start, start + length) for start in starts])


def write_wfdb(path, samples_uv, *, gain="200/mV", uv_per_count=5, names=("V5", "II"), fs_hz=FS_HZ):
    counts = np.nan_to_num(np.round(samples_uv / uv_per_count), nan=-32768).astype("<i2")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_name(path.name + ".dat").write_bytes(counts.T.tobytes())
    lines = [f"{path.name} {len(names)} {fs_hz} {counts.shape[1]}"]
    lines += [f"{path.name}.dat 16 {gain} 16 0 0 0 0 {name}" for name in names]
    header = path.with_name(path.name + ".hea")
    header.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return header


def write_ishne(path, samples_uv, *, declared=None):
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4ih", header, 10, 6, declared or samples_uv.shape[1], 522, 528, 1)
    struct.pack_into("<40s40s", header, 28, b"Erika", b"Mustermann")
    struct.pack_into("<3h", header, 132, 12, 8, 1964)
    struct.pack_into("<4h12h", header, 150, 9, 30, 5, 2, 15, 6, *[-9] * 10)
    struct.pack_into("<12h", header, 206, 2500, 5000, *[-9] * 10)
    struct.pack_into("<h", header, 272, FS_HZ)
    counts = np.nan_to_num(samples_uv.T / [2.5, 5], nan=-32768).astype("<i2")
    path.write_bytes(header + b"notes " + counts.tobytes())
    return path


def write_edf(path, samples_uv, *, labels=("ECG V5", "ECG II"), fs_hz=FS_HZ, **options):
    import edfio

    signals = [
        edfio.EdfSignal(
            lead, fs_hz, label=label, physical_dimension="uV", physical_range=(-32768, 32767)
        )
        for lead, label in zip(samples_uv, labels, strict=True)
    ]
    edfio.Edf(signals, **options).write(path)
    return path


def csv_text(samples_uv, header="time_s,V5 (mV),II (mV)"):
    rows = (
        f"{i / FS_HZ:.3f},{a / 1000:.3f},{b / 1000:.3f}" for i, (a, b) in enumerate(samples_uv.T)
    )
    return "\n".join([header, *rows]) + "\n"
