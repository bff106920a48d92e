import os
import subprocess
import sys


def test_names_are_printed_as_utf8_whatever_the_locale(tmp_path):
    (tmp_path / "records.csv").write_text("Tåg,Station\n1,Växjö\n", encoding="utf-8")
    plain_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    command = [sys.executable, "-m", "railopt", "inspect", "records.csv"]
    done = subprocess.run(command, cwd=tmp_path, env=plain_locale, capture_output=True, check=False)

    assert b"Traceback" not in done.stderr
    assert "Tåg" in done.stdout.decode()
