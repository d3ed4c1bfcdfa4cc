import csv

from beatlaw._cli.main import main


def write_table(path, peak_uv, *, rest_uv=0):
    """Two leads that deviate from 100 to 200 s and from 120 to 220 s."""
    rows = (
        f"{time_s},{lead},{peak_uv if 100 <= time_s - 20 * lead < 200 else rest_uv}\n"
        for time_s in range(0, 400, 2)
        for lead in (0, 1)
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("time_s,lead,st_deviation_uv\n" + "".join(rows))
    return path


def run(*arguments, rules="ltst-b", out="out"):
    return main(["run", *map(str, arguments), "--rules", rules, "--out", out, "--no-report"])


def read_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
