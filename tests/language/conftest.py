import textwrap

import pytest

from beatlaw._language.formatting import format_document
from beatlaw._language.sources import parse_text


@pytest.fixture(params=["rules", "yaml"])
def save(request, tmp_path):
    """Save text of the rule language in each spelling in turn, and give the file's path."""

    def write(text, name="mine"):
        path = tmp_path / f"{name}.{request.param}"
        text = textwrap.dedent(text).replace("SUFFIX", request.param)
        if request.param == "yaml":
            text = format_document(parse_text(text, "text.rules"), "yaml")
        path.write_text(text, encoding="utf-8")
        return path

    return write
