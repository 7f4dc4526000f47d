"""Copy the quickstart's figure to the file that the index and the README show."""

import base64

from tools.notebooks import ROOT, read, stored

COVER = ROOT / "book/_static/cover.png"


def cover_image() -> bytes:
    """Return the stored figure as a PNG."""
    return base64.b64decode(stored(read(ROOT / "book/quickstart.ipynb"), "image/png")[0])


if __name__ == "__main__":
    COVER.write_bytes(cover_image())
