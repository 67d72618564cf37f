"""For MkDocs: the README and the examples lie outside `docs`, and become pages of the site here."""

import re
from pathlib import Path

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
LANGUAGES = {".py": "python", ".toml": "toml"}


def on_files(files: Files, config: dict) -> None:
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for path in sorted((ROOT / "examples").rglob("*")):
        if path.suffix in LANGUAGES:
            name = path.relative_to(ROOT).as_posix()
            page = f"# {name}\n\n```{LANGUAGES[path.suffix]}\n{path.read_text(encoding='utf-8')}```\n"
            files.append(File.generated(config, f"{name}.md", content=page))


def on_page_markdown(markdown: str, **context: object) -> str:
    return re.sub(r"\]\(\.\./(examples/[^)]+)\)", r"](\1.md)", markdown)
