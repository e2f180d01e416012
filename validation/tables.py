"""Writes a simulation's tables to a Markdown file in validation/results/, and to the screen."""

from pathlib import Path

RESULTS = Path(__file__).with_name("results")


class Tables:
    """One script's file. A float is a share, and is written as a percentage. NaN is a blank."""

    def __init__(self, script: str, title: str, introduction: str) -> None:
        name = Path(script).stem
        self.path = RESULTS / f"{name}.md"
        self.lines: list[str] = []
        self.write(
            f"# {title}", "", introduction, "", f"`python validation/{name}.py` writes this file."
        )

    def write(self, *lines: str) -> None:
        print(*lines, sep="\n", flush=True)
        self.lines += lines

    def heading(self, title: str, *columns: str) -> None:
        self.write("", f"## {title}", "")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        texts = (
            f"{100 * x:.1f}".replace("nan", "") if isinstance(x, float) else str(x) for x in cells
        )
        self.write(f"| {' | '.join(texts)} |")

    def keep(self, title: str) -> None:
        """Keep a table as the last run wrote it."""
        earlier = self.path.read_text(encoding="utf-8").split(f"\n## {title}\n")[1]
        self.lines += ["", f"## {title}", *earlier.split("\n## ")[0].splitlines()]

    def save(self) -> None:
        RESULTS.mkdir(exist_ok=True)
        self.path.write_text("\n".join(self.lines) + "\n", encoding="utf-8")
