"""farmctl init and farmctl schema: a farm file to start from, and help for editing it."""

import json
from pathlib import Path
from typing import Annotated

import typer

from controller.errors import InputError

app = typer.Typer()

_STARTER = Path(__file__).parent.parent / "files" / "starter"


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Made if it does not exist.")] = Path()) -> None:
    """Write a commented starter farm. Nothing is overwritten."""
    files = {file.name: file.read_text(encoding="utf-8") for file in sorted(_STARTER.iterdir())}
    files["farm.schema.json"] = _schema_text()
    try:
        if taken := [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]:
            raise InputError(
                f"{folder / taken[0]} exists already, so nothing was written. Name another folder"
            )
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    print(f"Wrote {', '.join(files)} in {folder.resolve()}")
    print(f"Try it on simulated turbines: farmctl demo {folder / 'farm.yaml'}")


@app.command()
def schema() -> None:
    """Print the farm file's JSON Schema, for editors."""
    print(_schema_text(), end="")


def _schema_text() -> str:
    from controller.files.farm_file import json_schema

    return json.dumps(json_schema(), indent=2) + "\n"
