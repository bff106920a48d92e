import os
import subprocess
import sys


def test_names_are_printed_as_utf8_whatever_the_locale(tmp_path):
    header = "service_date,train,station,planned_arrival,actual_arrival,planned_departure,actual_departure"
    rows = "2025-03-03,1,Växjö,,,08:00,08:00", "2025-03-03,1,Alvesta,08:10,08:11,,"
    (tmp_path / "records.csv").write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    plain_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}

    command = [sys.executable, "-m", "railopt", "inspect", "records.csv"]
    done = subprocess.run(command, cwd=tmp_path, env=plain_locale, capture_output=True, check=False)

    assert done.returncode == 0
    assert "Växjö" in done.stdout.decode()
