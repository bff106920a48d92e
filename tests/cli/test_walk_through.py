"""The manual as a stranger meets it: the walk-through's commands as they stand, and every link."""

import re
import subprocess
import sys
from pathlib import Path

from railopt.config.file import parse_config
from railopt.warehouse.reader import open_warehouse
from railopt.warehouse.schema import scripts

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *(ROOT / "docs").glob("*.md")]
# One option and the recorded hours alone make the three runs quick.
QUICK = r'options = "passengers"\naim = "passengers"\nhours = ["08:00-11:00"]'


def blocks(language):
    page = (ROOT / "docs/walk-through.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_commands_lead_from_advice_to_a_follow_up_that_knows_it(tmp_path):
    script = "".join(blocks("sh")).replace(
        "cd demo\n", f"cd demo\nsed -i 's/^seed = 1/{QUICK}/' railopt.toml\n"
    )
    commands = f'python() {{ "{sys.executable}" "$@"; }}; railopt() {{ python -m railopt "$@"; }}\n'
    done = subprocess.run(
        ["bash", "-ec", commands + script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert "forward: the draft without-6800 is " in done.stdout

    with open_warehouse(tmp_path / "demo/warehouse") as warehouse:
        ask = warehouse.execute
        moved = "SELECT DISTINCT line FROM option_timetable WHERE run_id = 2 AND option = ? AND shift_s <> 0"
        advised, drafted = (set(ask(moved, [name]).fetchall()) for name in ("passengers", "without-6800"))
        assert drafted == advised - {("6800",)} != set()
        found = "SELECT changed_on::VARCHAR, was_advised, observed_change_s < 0 FROM latest_follow_ups"
        assert ask(f"{found} WHERE direction = 'forward'").fetchall() == [("2025-10-13", True, True)]


def test_the_configuration_for_a_railway_of_ones_own_is_valid():
    (text,) = blocks("toml")
    assert parse_config(text, Path("railopt.toml")).corridors[0].stations[-1] == "LIVST"


def test_every_link_leads_to_a_page_and_its_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    broken = [
        f"{page.name}: {file}#{anchor}"
        for page in PAGES
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8"))
        for target in [page.parent / file if file else page]
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_manual_lists_every_page_and_every_query():
    readme, warehouse = (
        ROOT.joinpath(name).read_text("utf-8") for name in ("README.md", "docs/warehouse.md")
    )
    assert [page.name for page in PAGES[2:] if f"docs/{page.name}" not in readme] == []
    assert [name for name in scripts("queries") if f"`{name}`" not in warehouse] == []
