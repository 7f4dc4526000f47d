"""Write the chapters for students: no solutions and no stored outputs."""

import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from tools.notebooks import CHAPTERS, ROOT, read, tagged


def student_copy(path: Path) -> NotebookNode:
    """Return a chapter without the cells tagged "solution", and not yet run."""
    notebook = read(path)
    solutions = {cell.id for cell in tagged(notebook, "solution")}
    notebook.cells = [cell for cell in notebook.cells if cell.id not in solutions]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def write_coursework(folder: Path) -> None:
    """Write every chapter's copy, but never over a file that may hold a student's work."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in CHAPTERS:
        target, text = folder / path.name, nbformat.writes(student_copy(path)) + "\n"
        if target.exists() and target.read_text(encoding="utf-8") != text:
            print(f"kept {target}, which differs; delete it to get a fresh copy")
        else:
            target.write_text(text, encoding="utf-8")
            print(f"wrote {target}")


if __name__ == "__main__":
    write_coursework(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "coursework")
