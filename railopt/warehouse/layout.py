"""Where things lie in a warehouse folder. Nothing stored names a path, so the folder can be moved."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Layout:
    folder: Path

    @property
    def database(self) -> Path:
        return self.folder / "railopt.duckdb"

    @property
    def latest_parquet(self) -> Path:
        return self.folder / "parquet" / "latest"

    @property
    def runs_parquet(self) -> Path:
        return self.folder / "parquet" / "runs"

    @property
    def reports(self) -> Path:
        return self.folder / "reports"

    @property
    def internal(self) -> Path:
        """Holds no data of its own: a copy of the warehouse is whole without it."""
        return self.folder / ".railopt"

    @property
    def lock(self) -> Path:
        return self.internal / "lock"

    @property
    def spare(self) -> Path:
        return self.internal / "spare"

    @property
    def drafts(self) -> Path:
        """Work in progress. Whatever the holder of the lock finds here is debris."""
        return self.internal / "drafts"

    def report(self, run_id: int) -> Path:
        return self.reports / f"run-{run_id}.html"


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log: what a read-write session has committed but not yet moved into the file."""
    return database.with_name(f"{database.name}.wal")
