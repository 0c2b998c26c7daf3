"""A reader follows the page on adding a scheme, in a copy of the comparison."""

import re

import nbformat
import pandas as pd

from dvclib.cli import main


def test_one_class_and_one_entry_join_the_contest_on_every_channel(root, tmp_path, monkeypatch):
    page = (root / "book" / "own-scheme.md").read_text(encoding="utf-8")
    scheme, entry, _ = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    assert main(["new", "comparison"]) == 0
    notebook = nbformat.read("comparison.ipynb", 4)
    (cell,) = [cell for cell in notebook.cells if "ENTRIES = [\n" in cell.source]
    cell.source = scheme + cell.source.replace("ENTRIES = [\n", f"ENTRIES = [\n{entry},\n")
    nbformat.write(notebook, "comparison.ipynb")
    (tmp_path / "trace.txt").write_text("0" * 30 + "111")

    small = "-p frames 5 -p realisations 2 -p other_losses 0.2 -p loss_pattern trace.txt"
    assert main(["run", "comparison.ipynb", *small.split(), "--out", "mine"]) == 0

    def table(name):
        return pd.read_csv(tmp_path / "mine" / "comparison" / f"{name}.csv")

    clean = table("summary").set_index("scheme")["no loss"]
    assert clean["sent twice"] < clean["late repair"] - 1  # its own result: half the rate goes to the copies
    channels = table("channels").query("scheme == 'sent twice'").channel
    assert channels.tolist() == ["independent", "bursts", "your pattern"]
    assert "comparison.sent_twice" in set(table("beyond").id)
