"""The workspace that is served: the one folder whose files the pages may read and write."""

from dataclasses import dataclass
from pathlib import Path

from relaybench.files.names import MODEL, MONITORING, VERIFICATION
from sitemodel.errors import InputError
from sitemodel.site import Site


@dataclass(frozen=True)
class Folder:
    path: Path

    def file(self, name: str) -> Path:
        """The path of a file directly in the workspace. Raises if a name or a link leads out."""
        path = self.path / name
        plain = name.isprintable() and path.name == name and not {*name} & {*"\\:"}
        if not plain or not path.resolve().is_relative_to(self.path.resolve()):
            raise InputError(
                f"{name!r} leads outside the workspace, which is all that the page may use. "
                "Copy the file into the workspace."
            )
        return path

    def existing(self, name: str) -> Path | None:
        return path if (path := self.file(name)).is_file() else None

    def model_for(self, site: Site) -> Path | None:
        """The fitted model's file, unless the site has a model of its own."""
        return None if site.model else self.existing(MODEL)

    def findings(self) -> Path | None:
        """What `monitor` wrote, unless a verification is newer."""
        found, verified = self.existing(MONITORING), self.existing(VERIFICATION)
        is_older = found and verified and found.stat().st_mtime <= verified.stat().st_mtime
        return None if is_older else found
