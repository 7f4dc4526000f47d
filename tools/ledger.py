"""Write the replication ledger from the claims stored in the chapters' outputs."""

from collections import Counter
from pathlib import Path

from mcbook.literate import table
from mcbook.literate.claims import CLAIMS_TYPE, VERDICTS
from mcbook.literate.display import escape
from tools.notebooks import CHAPTERS, ROOT, read, stored

LEDGER = ROOT / "book/appendix/ledger.md"
PREAMBLE = """\
<!-- Written by tools/ledger.py from the chapters' outputs. Run `make refresh`; do not edit. -->

(ledger)=
# Replication ledger

Every published claim that the chapters check, beside the value that they compute. Each claim links
to the section that computes it. The findings concern the versions in the {ref}`bibliography`.

holds
: Our value is within one unit of the last published digit, or inside the published range. Where
  either value comes from a simulation, the chapter says how much noise it allows.

holds once explained
: It is not, as the claim reads, but it is under the reading that the remark gives.

does not hold
: It is not, and we found no reading under which it is.
"""


def claims_by_source(chapters: list[Path]) -> dict[str, list[dict[str, str]]]:
    """Collect the rows of each chapter's last table of claims."""
    sources: dict[str, list[dict[str, str]]] = {}
    for path in chapters:
        for row in stored(read(path), CLAIMS_TYPE)[-1]["rows"]:
            sources.setdefault(row["source"], []).append(row)
    return sources


def ledger_page(chapters: list[Path] = CHAPTERS) -> str:
    """Return the page as Markdown."""
    sources = claims_by_source(chapters)
    counts = {name: Counter(row["verdict"] for row in rows) for name, rows in sources.items()}
    totals = [(name, *(count[verdict] for verdict in VERDICTS)) for name, count in counts.items()]
    lines = [PREAMBLE, table(["Source", *map(str.capitalize, VERDICTS)], totals).markdown]
    for name, rows in sources.items():
        lines += [
            f"\n## {escape(name)}\n",
            "| Claim | Published | Computed | Verdict |",
            "|--" * 4 + "|",
        ]
        for row in rows:
            text = {key: escape(value) for key, value in row.items()}
            verdict = f"**{text['verdict']}**" + (f": {text['note']}" if row["note"] else "")
            claim = f"[{text['claim']}](#{row['where']})"
            lines.append(f"| {claim} | {text['published']} | {text['computed']} | {verdict} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    LEDGER.write_text(ledger_page(), encoding="utf-8")
